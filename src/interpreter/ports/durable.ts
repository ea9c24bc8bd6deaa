// What a stored run may use. It reads the state of a run, and changes it only through methods and `resuming/`.

export { attempt } from '../awaiting/settle.js'
export { type LazySignal, onAbort } from '../awaiting/signals.js'
export { after, drive, handOn, type Routine, type Work } from '../awaiting/work.js'
export { ask } from '../calling/call.js'
export { defaultOf, restoreEntry } from '../calling/contracts.js'
export { inputsOf, sizeOf } from '../calling/groups.js'
export { callHook } from '../calling/hooks.js'
export { beginEffect, stepOf } from '../leaving/effects.js'
export { nearestRescue, runBeside } from '../leaving/handlers.js'
export { doubtError } from '../leaving/problems.js'
export { addressOfUndo, nextGeneration, ownRollback, rollBack, takeBack } from '../leaving/rollback.js'
export {
  type Address,
  addressText,
  choicesIn,
  type Generations,
  handlersIn,
  idOf,
  type Labels,
  type Member,
  pathOf,
  segment,
} from '../naming/address.js'
export {
  isSamePath,
  isSamePlace,
  type KeyMove,
  type KeyMoves,
  movedPlace,
  type Path,
  type Place,
} from '../naming/key-moves.js'
export { generationsOf } from '../naming/keys.js'
export { addressOf, holderOf, isAside } from '../naming/locate.js'
export { emptyCache, startRollbackOption } from '../nodes/cache.js'
export { enterFallback, foreseeRecovery, isRecovered } from '../nodes/recover.js'
export { isRetried } from '../nodes/retry.js'
export { runObserved } from '../observing/observe.js'
export { type CurrentSpan, TRACING, type Tracing } from '../observing/tracing.js'
export { begin, runRoot } from '../perform.js'
export { failureError } from '../result/failure-error.js'
export { amend, RunResult } from '../result/result.js'
export type { RunClient, RunList, RunQuery, StoredFlow } from '../resuming/client.js'
export { attachJournal, reopen, restoreFailure, restoreStop, returnFromStep } from '../resuming/run.js'
export {
  aim,
  coverAllUndos,
  enterAttempt,
  enterTrial,
  markBlock,
  observeAlong,
  restoreScope,
  scopeAt,
  withoutDeadline,
  withValues,
} from '../resuming/scopes.js'
export { type Clock, clockOf, LONGEST_TIMER } from '../setup/clock.js'
export { valuesOf } from '../setup/params.js'
export { type Plan, planOf } from '../setup/plan.js'
export { type ErrorReporter, report } from '../setup/report.js'
export { requireServices } from '../setup/services.js'
export type { Store } from '../setup/store.js'
export type { Effect, Undo } from '../state/effect.js'
export { type Failure, failureOf, type Recovery } from '../state/failure.js'
export type { LentEnv } from '../state/inherited.js'
export type { DelayLog, EffectLog, Journal, PendingCall, RecoveryLog, Replay, StopLog } from '../state/journal.js'
export type { Outcome, Status } from '../state/outcome.js'
export type { Run, RunOptions } from '../state/run.js'
export type { Invocation, Scope } from '../state/scope.js'
export type { Strand } from '../state/strand.js'
