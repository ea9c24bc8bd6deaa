import type { Values } from '../../context/values.js'
import { attempt } from '../../interpreter/awaiting/settle.js'
import { onAbort } from '../../interpreter/awaiting/signals.js'
import { after, drive, handOn, type Routine, type Work } from '../../interpreter/awaiting/work.js'
import type { Call } from '../../interpreter/calling/call.js'
import { WrapperCall } from '../../interpreter/calling/wrapper-call.js'
import { isAside } from '../../interpreter/naming/address.js'
import { begin } from '../../interpreter/perform.js'
import { planOf } from '../../interpreter/setup/plan.js'
import type { Journal } from '../../interpreter/state/journal.js'
import type { Run } from '../../interpreter/state/run.js'
import type { Scope } from '../../interpreter/state/scope.js'
import { UsageError } from '../../shared/errors.js'
import { extended } from '../../shared/values.js'
import type { DurableNode } from '../../tree/durable-nodes.js'
import type { Node } from '../../tree/nodes.js'
import type { Entry } from '../format/entries.js'
import { reviveError } from '../format/errors.js'
import type { Head, Mailbox } from '../format/row.js'
import type { Reentry } from '../positions/reentry.js'
import { scopesUpTo } from '../positions/scopes.js'
import { Answers } from '../signals/answers.js'
import { Inbox } from '../signals/inbox.js'
import { runWait } from '../signals/wait.js'
import type { StoredRow } from '../store/backend.js'
import type { Holder, Lease } from '../store/lease.js'
import { Blocks } from './blocks.js'
import { Effects } from './effects.js'
import { JournalWriter } from './journal-writer.js'
import { runCheckpoint } from './pause.js'
import { Results } from './results.js'
import type { SavedRun } from './saved-run.js'
import { Stops } from './stops.js'
import { Trigger } from './trigger.js'

/** What a run and a job do differently. */
export interface Duties {
  /** For a run: takes back one of its jobs. */
  readonly cancelJob?: (uid: string) => Promise<void>
  /** For a job: whether a worker tries it again after an exception. */
  readonly isRetried?: () => boolean
}

/** One holder's time with a run or a job, from taking the lease to a pause, the end or a fault. */
export class Session implements Journal, Holder {
  readonly writer: JournalWriter
  readonly inbox: Inbox
  readonly answers: Answers
  readonly effects: Effects
  readonly stops = new Stops(this)
  readonly replay: Results
  readonly blocks = new Blocks(this)
  readonly halted = new Trigger()
  /** The uids of the handoffs that it has saved. */
  readonly handoffs = new Set<string>()
  /** The scope outside the root class. `base` is the one outside what this session runs: the same, or a job's. */
  top!: Scope
  base!: Scope
  reentry: Reentry | undefined
  waitingFor: Head['waitingFor']
  /** A fault of the store, a codec or the lease. After it, nothing is started or recorded. */
  fault: [error: unknown] | undefined
  hasRunCode = false
  private readonly signal = new Trigger()
  private cancel: [reason: unknown] | undefined
  /** It has come to code that no earlier pass finished. Until then, a cancel would keep it from getting there. */
  private isAtFrontier = false
  private running = 0
  private crash: ((fault: unknown) => void) | undefined
  private readonly awaiting = new Set<() => void>()
  private readonly releaseSignal: () => void
  private readonly stopListening: () => void

  constructor(
    readonly saved: SavedRun,
    readonly lease: Lease,
    readonly duties: Duties,
  ) {
    const { options, storage, row, history } = saved
    const savesSteps = planOf(saved.root).settings.save === 'steps'
    this.writer = new JournalWriter(saved, lease, savesSteps, () => this.blocks.allClosed())
    this.inbox = new Inbox(saved)
    this.answers = new Answers(history)
    this.effects = new Effects(this)
    this.replay = new Results(this, savesSteps)
    lease.holder = this
    this.stopListening = storage.cancels.listen(row.uid, () => this.onCancel())
    const signal = options.signal && 'source' in options.signal ? options.signal.source : options.signal
    this.releaseSignal = onAbort(signal, () => this.onCancel(signal?.reason))
  }

  get isBusy(): boolean {
    return this.running > 0 || this.blocks.isOpen
  }

  get isCancelled(): boolean {
    return this.cancel !== undefined
  }

  /** Makes the run, with `top` and `base`. */
  async begin(values: Values, toBase = (top: Scope): Scope => top): Promise<void> {
    const { root, options, outline, history } = this.saved
    await this.onMailbox(this.lease.row, this.lease.mailbox)
    this.top = begin(root, values, extended(options, { signal: this.signal }), (fault) => this.crash?.(fault))
    const { run } = this.top
    const { execute } = run
    if (this.replay.isNoting) run.views.onRead = this.replay.onRead.bind(this.replay)
    run.execute = this.executeStored.bind(this, execute)
    Object.assign(run, { journal: this, labels: outline.labels, generations: history.generations })
    for (const error of history.rollbackErrors) run.rollbackErrors.push(reviveError(error))
    this.base = toBase(this.top)
    if (history.outline?.digest !== outline.entry.digest) this.record(outline.entry)
  }

  /** Runs a routine to its end. It rejects with the session's fault, if there is one by then. */
  async run<Answer>(routine: Routine<Answer>): Promise<Answer> {
    const answer = await new Promise<Answer>((resolve, reject) => {
      this.crash = reject
      drive(handOn(routine, resolve))
    }).catch((fault) => this.halt(fault))
    if (this.fault) throw this.fault[0]
    return answer as Answer
  }

  close(): void {
    this.stopListening()
    this.releaseSignal()
    this.lease.holder = undefined
    this.lease.drop()
  }

  record(entry: Entry, prepare?: () => Promise<unknown>): void {
    if (!this.fault) this.writer.record(entry, prepare)
  }

  /** An arm's end must not wait for the next step, which may be as far off as the slowest arm. */
  saveIfForked(scope: Scope): void {
    if (scope.strand !== this.base.strand && !this.fault) this.writer.flush().catch((fault) => this.halt(fault))
  }

  isAside(scope: Scope): boolean {
    return scopesUpTo(this.base, scope).some(isAside)
  }

  reachFrontier(): void {
    this.isAtFrontier = true
    if (this.cancel && !this.stops.isResumed) this.signal.abort(this.cancel[0])
  }

  async onMailbox(row: StoredRow, mailbox: Mailbox): Promise<void> {
    if (mailbox.cancel) this.onCancel()
    if (!(await this.inbox.load(row, mailbox))) throw this.lease.lost()
  }

  onLost(error: unknown): void {
    this.halt(error)
    for (const wake of this.awaiting) wake()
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

  admit(call: Call, start: () => Work): Work {
    const { scope, step } = call
    // Middleware and this hook also run on the way down to a position.
    const isWork = !(call instanceof WrapperCall) && step !== 'onContextRestored'
    if (isWork && !this.isAtFrontier && !this.isAside(scope)) this.reachFrontier()
    return after(this.flush(scope), () => {
      const isForward = isWork && (!scope.lenient || step === 'beforeAction' || step === 'validate')
      if (this.fault || (isForward && scope.inherited.signal?.aborted)) {
        call.open = false
        return void (this.fault ? scope.strand.stop('waiting') : scope.abort())
      }
      this.hasRunCode = true
      if (call instanceof WrapperCall) return start()
      this.running++
      return after(start(), () => void this.running--)
    })
  }

  /** It also waits for a live lease. In a block, that is all that it waits for. */
  flush(scope: Scope): Work {
    const isSaved = this.writer.isSaved || this.blocks.encloses(scope)
    return this.fault || (isSaved && this.lease.isLive) ? undefined : drive(this.catchUp(scope, isSaved))
  }

  /** Awaits the store. A fault there is not the flow's: the run unwinds as if paused, with no handler or rollback. */
  *await<Answer>(outer: Scope, ask: () => Promise<Answer>): Routine<Answer | undefined> {
    let answer: Answer | undefined
    const asking = (): Promise<void> =>
      new Promise<void>((wake) => {
        const keep = (given: Answer): void => {
          answer = given
        }
        this.awaiting.add(wake)
        ask()
          .then(keep, (fault) => this.halt(fault))
          .then(() => this.awaiting.delete(wake) && wake())
      })
    // A step's timeout must not cut a save short.
    const scope = outer.inherited.deadline
      ? Object.assign(outer.enter(), { inherited: { ...outer.inherited, deadline: undefined } })
      : outer
    if (!this.fault) yield attempt(scope, 'the store', asking, () => undefined)
    if (!this.fault) return answer
    outer.strand.stop('waiting')
    return undefined
  }

  private onCancel(reason?: unknown): void {
    this.cancel ??= [reason]
    if (this.isAtFrontier) this.reachFrontier()
  }

  private *catchUp(scope: Scope, isSaved: boolean): Routine {
    if (!isSaved) yield* this.await(scope, () => this.writer.flush())
    while (!this.fault && !this.lease.isLive) yield* this.await(scope, () => this.lease.revive())
  }

  private executeStored(execute: Run['execute'], node: Node, scope: Scope): Work {
    if (scope.run !== this.top.run) return execute(node, scope)
    if (this.fault) return void scope.strand.stop('waiting')
    if (this.reentry?.passes(node, scope)) {
      const inner = scope.enter(node)
      if (node.kind === 'retry') inner.cursor = this.replay.failedAttempts(scope) + 1
      return this.reentry.pass(node, inner)
    }
    // A hit would pass for done what an earlier pass did here, and that would be rolled back as unreached.
    if (node.kind === 'cache' && this.effects.hasUnreachedIn(scope)) return scope.execute(node.body)
    if (node.kind === 'around') return this.blocks.run(node, scope, execute)
    // What is still to be saved is not part of the step's time.
    return node.kind === 'timeout' ? after(this.flush(scope), () => execute(node, scope)) : execute(node, scope)
  }

  private halt(fault: unknown): undefined {
    this.fault ??= [fault]
    this.halted.abort(fault)
    this.signal.abort(fault)
  }
}
