import type { Values } from '../../context/values.js'
import {
  after,
  attachJournal,
  begin,
  drive,
  enterAttempt,
  type Journal,
  type PendingCall,
  type Run,
  type Scope,
  startRollbackOption,
  type Work,
} from '../../interpreter/ports/durable.js'
import { UsageError } from '../../shared/errors.js'
import { extended } from '../../shared/values.js'
import type { DurableNode } from '../../tree/durable-nodes.js'
import type { Node } from '../../tree/nodes.js'
import { reviveError } from '../format/errors.js'
import { loadFailure } from '../format/failures.js'
import { runWait } from '../signals/wait.js'
import { runBlock } from './blocks.js'
import { Delays } from './delays.js'
import { Effects } from './effects.js'
import { runCheckpoint } from './pause.js'
import { loadRecoveries, Recoveries } from './recoveries.js'
import { Results } from './results.js'
import { Session } from './session.js'
import { Stops } from './stops.js'

/** A session as the interpreter's journal, with its accounts of effects, results and stops. */
export class SessionJournal extends Session implements Journal {
  readonly effects = new Effects(this)
  readonly replay = new Results(this, this.effects)
  readonly recoveries = new Recoveries(this, this.effects, this.replay)
  readonly stops = new Stops(this, this.effects, this.replay)
  readonly delays = new Delays(this, this.effects, this.replay)
  readonly tracing = this.saved.tracing
  private readonly releaseSlot = this.saved.slot?.onStop(this.delays.review.bind(this.delays))

  /** Makes the run, with `top` and `base`. */
  async begin(values: Values, toBase = (top: Scope): Scope => top): Promise<void> {
    const { root, options, outline, history } = this.saved
    await this.onMailbox(this.lease.row, this.lease.mailbox)
    if (outline.entry.isRelabelled) history.moveEffects(outline.placeOf.bind(outline))
    this.recoveries.dropRepeated()
    const recovered = history.recoveries.size > 0 ? await loadRecoveries(this.saved) : undefined
    if (history.stop?.failure) this.savedFailure = await loadFailure(this.saved, history.stop.failure)
    this.top = begin(root, values, extended(options, { signal: this.signal }), (fault) => this.crash?.(fault))
    attachJournal(this.top.run, {
      journal: this,
      labels: outline.labels,
      generations: history.generations,
      restarts: this.saved.head.restarts ?? 0,
      rollbackErrors: history.rollbackErrors.map(reviveError),
      recovered,
      onRead: this.savesSteps ? this.replay.onRead.bind(this.replay) : undefined,
      intercept: this.executeStored.bind(this),
    })
    this.base = toBase(this.top)
    if (history.outline?.digest !== outline.entry.digest) this.record(outline.entry)
    this.delays.review()
  }

  override close(): void {
    this.releaseSlot?.()
    super.close()
  }

  restore(scope: Scope): boolean {
    return this.reentry?.restore(scope) ?? false
  }

  execute(node: DurableNode, scope: Scope): Work {
    if (node.kind === 'job' || node.kind === 'handoff') return void this.effects.addJob(node, scope)
    const { deadline, lentEnvs } = scope.inherited
    if (scope.strand !== this.top.strand || deadline || lentEnvs) {
      // The builder refuses these, except where a class runs itself.
      const problem = `${scope.interactor} cannot pause in a handler, a parallel arm, a wrapper or a step with a policy.`
      return void scope.strand.throw(new UsageError('misplaced_wait', `${problem} Move the ${node.kind} out of it.`))
    }
    return drive(node.kind === 'wait' ? runWait(node, scope.enter(node), this) : runCheckpoint(scope, this))
  }

  admit(call: PendingCall, start: () => Work): Work {
    if (this.hasFinishedStep || call.isWrapper || !call.scope.closest(isArm)) return this.startWhenSaved(call, start)
    this.firstCalls++
    return after(this.startWhenSaved(call, start), () => void this.firstCalls--)
  }

  private startWhenSaved(call: PendingCall, start: () => Work): Work {
    const { scope, step } = call
    // Middleware and this hook also run on the way down to a position.
    const isWork = !call.isWrapper && step !== 'onContextRestored'
    if (isWork && !this.isAtFrontier && !this.isAside(scope)) this.reachFrontier()
    return after(this.flush(scope), () => {
      const isForward = isWork && (!scope.lenient || step === 'beforeAction' || step === 'validate')
      if (this.fault || (isForward && scope.inherited.signal?.aborted)) {
        call.close()
        return void (this.fault ? scope.strand.stop('waiting') : scope.abort())
      }
      this.hasRunCode = true
      if (call.isWrapper) return start()
      this.running++
      this.saved.slot?.touch()
      return after(start(), (): undefined => {
        this.running--
        this.onLull()
      })
    })
  }

  protected override onLull(): void {
    this.saved.slot?.touch()
    this.delays.onLull()
  }

  private executeStored(execute: Run['execute'], node: Node, scope: Scope): Work {
    if (scope.run !== this.top.run) return execute(node, scope)
    if (this.fault) return void scope.strand.stop('waiting')
    if (this.reentry?.passes(node, scope)) {
      if (node.kind === 'cache') startRollbackOption(scope)
      const inner =
        node.kind === 'retry' ? enterAttempt(scope, node, this.replay.failedAttempts(scope) + 1) : scope.enter(node)
      return this.reentry.pass(node, inner)
    }
    if (node.kind === 'around' && !this.blocks.encloses(scope))
      return after(drive(runBlock(node, scope, this, this.effects, execute)), () => void this.onLull())
    // What is still to be saved is not part of the step's time.
    return node.kind === 'timeout' ? after(this.flush(scope), () => execute(node, scope)) : execute(node, scope)
  }
}

function isArm({ node }: Scope): boolean {
  return node?.kind === 'parallel' || (node?.kind === 'each' && node.concurrency > 1)
}
