import type { Values } from '../../../context/values.js'
import {
  addressOf,
  after,
  attachJournal,
  begin,
  drive,
  type JournalHooks,
  type PendingCall,
  type Routine,
  reportUnused,
  type Scope,
  type Undo,
  type Work,
} from '../../../interpreter/ports/durable.js'
import { UsageError } from '../../../shared/errors.js'
import { extended } from '../../../shared/values.js'
import type { DurableNode } from '../../../tree/durable-nodes.js'
import type { Node } from '../../../tree/nodes.js'
import { reviveError } from '../../format/errors.js'
import { NOWHERE, Reentry } from '../../positions/reentry.js'
import { runWait } from '../../signals/wait.js'
import type { Accounts } from '../accounts/accounts.js'
import { runAsBlock, runBlock } from '../accounts/blocks.js'
import type { Delays } from '../accounts/delays.js'
import type { Effects } from '../accounts/effects.js'
import type { Replay } from '../accounts/replay.js'
import { loadStop } from '../accounts/saved-stops.js'
import type { Stops } from '../accounts/stops.js'
import { loadRecoveries, type Recoveries } from '../problems/recoveries.js'
import type { SettledStop } from '../session/phase.js'
import type { Session } from '../session/session.js'
import type { Trigger } from '../session/trigger.js'
import { runCheckpoint } from './pause.js'

/** Makes the interpreter's run for a session, and sets the session's `top` and `base`. Returns the journal's stop, if any. */
export async function beginRun(
  accounts: Accounts,
  values: Values,
  toBase = (top: Scope): Scope => top,
): Promise<SettledStop | undefined> {
  const { session, results } = accounts
  const { saved, lease } = session
  const { root, options, outline, journal } = saved
  await session.onMailbox(lease.row, lease.mailbox)
  if (outline.entry.isRelabelled) journal.moveEffects(outline.placeOf.bind(outline))
  accounts.recoveries.dropRepeated()
  const recovered = journal.recoveries.size > 0 ? await loadRecoveries(saved) : undefined
  const stop = journal.stop && (await loadStop(saved, journal.stop))
  const hooks = new SessionHooks(accounts)
  session.top = begin(root, values, extended(options, { signal: session.signal }), session.crash.bind(session))
  attachJournal(session.top.run, {
    journal: hooks,
    labels: outline.labels,
    generations: journal.generations,
    restarts: saved.head.restarts ?? 0,
    rollbackErrors: journal.rollbackErrors.map(reviveError),
    recovered,
    onRead: session.savesSteps ? results.onRead.bind(results) : undefined,
    intercept: hooks.intercept.bind(hooks),
  })
  if (options.replace) session.onClose(() => reportUnused(root, session.top.run))
  session.base = toBase(session.top)
  session.reentry = new Reentry(session.base, NOWHERE)
  if (journal.outline?.digest !== outline.entry.digest) session.record(outline.entry)
  accounts.delays.review()
  return stop
}

/** A session as the interpreter sees it. It has no state: it hands each call to the account whose business that is. */
class SessionHooks implements JournalHooks {
  readonly effects: Effects
  readonly stops: Stops
  readonly recoveries: Recoveries
  readonly replay: Replay
  readonly delays: Delays
  readonly tracing: JournalHooks['tracing']
  readonly halted: Trigger

  constructor(private readonly accounts: Accounts) {
    this.effects = accounts.effects
    this.stops = accounts.stops
    this.recoveries = accounts.recoveries
    this.replay = accounts.replay
    this.delays = accounts.delays
    this.tracing = accounts.session.saved.tracing
    this.halted = accounts.session.halted
  }

  restore(scope: Scope): boolean {
    return this.accounts.session.reentryAt(scope).restore(scope)
  }

  admit(call: PendingCall, start: () => Work): Work {
    const { gate, lateEffects } = this.accounts
    return gate.admit(call, lateEffects.watch(call, start))
  }

  lateRollbackFailed(undo: Undo): void {
    this.accounts.lateEffects.onRollbackFailed(undo)
  }

  commitInDoubt(scope: Scope): void {
    this.accounts.doubts.listForGood(addressOf(scope))
  }

  asBlock(scope: Scope, start: () => Work): Routine {
    return runAsBlock(scope, this.accounts.session, start)
  }

  execute(node: DurableNode, scope: Scope): Work {
    const { accounts } = this
    if (node.kind === 'job' || node.kind === 'handoff') return void this.effects.addJob(node, scope)
    if (!canPauseIn(scope, accounts.session)) {
      const problem = `${scope.interactor} cannot pause in a handler, a parallel arm, a wrapper or a step with a policy.`
      return void scope.strand.throw(new UsageError('misplaced_wait', `${problem} Move the ${node.kind} out of it.`))
    }
    return drive(node.kind === 'wait' ? runWait(node, scope.enter(node), accounts) : runCheckpoint(scope, accounts))
  }

  /** Runs each node. `execute` is the interpreter's own way. */
  intercept(execute: (node: Node, scope: Scope) => Work, node: Node, scope: Scope): Work {
    const { session, attempts } = this.accounts
    if (scope.run !== session.top.run) return execute(node, scope)
    if (session.isHalted) return void scope.strand.stop('waiting')
    const reentry = session.reentryAt(scope)
    if (reentry.passes(node, scope)) return reentry.pass(node, scope, attempts.failed.bind(attempts))
    if (node.kind === 'around' && !session.blocks.encloses(scope))
      return after(drive(runBlock(node, scope, session, this.effects, execute)), () => void session.onLull())
    // What is still to be saved is not part of the step's time.
    return node.kind === 'timeout'
      ? after(session.store.flush(scope), () => execute(node, scope))
      : execute(node, scope)
  }
}

/** The builder refuses a wait in any other place, but it cannot see into a class that runs itself. */
function canPauseIn({ strand, inherited }: Scope, { top }: Session): boolean {
  return strand === top.strand && !inherited.deadline && !inherited.lentEnvs
}
