// What a stored run may use. It reads the state of a run, and changes it only through methods and `resuming/`.

export { attempt } from '../awaiting/settle.js'
export { type LazySignal, onAbort } from '../awaiting/signals.js'
export { after, drive, handOn, type Routine, type Work } from '../awaiting/work.js'
export { ask } from '../calling/call.js'
export { restoreEntry } from '../calling/contracts.js'
export { callHook } from '../calling/hooks.js'
export { beginEffect, stepOf } from '../leaving/effects.js'
export { doubtError } from '../leaving/problems.js'
export { addressOfUndo, nextGeneration, takeBack } from '../leaving/rollback.js'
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
export { generationsOf, keyOf } from '../naming/keys.js'
export { addressOf, isArm, isAside } from '../naming/locate.js'
export { type CurrentSpan, TRACING } from '../observing/tracing.js'
export { begin, runRoot } from '../perform.js'
export { failureError } from '../result/failure-error.js'
export { amend, RunResult } from '../result/result.js'
export type { RunClient, RunList, RunQuery, StoredFlow } from '../resuming/client.js'
export {
  countMissing,
  type MissingCounts,
  type MissingUse,
  missingSince,
  restoreMissing,
} from '../resuming/missing-keys.js'
export { type Cause, errorClassesAround, rescueIn, rulesOf } from '../resuming/node-rules.js'
export { paramsToStore } from '../resuming/params.js'
export { attachJournal, reopen, restoreFailure, restoreStop, returnFromStep } from '../resuming/run.js'
export {
  aim,
  awaitStore,
  beginBlock,
  enterTrial,
  observeAlong,
  restoreScope,
  restoreTaken,
  scopeAt,
  writesOfEndedArms,
} from '../resuming/scopes.js'
export { capturesValue, remind } from '../resuming/steps.js'
export {
  emptyCachesOn,
  markCommitted,
  rebuildUndo,
  rollBackAll,
  standInUndo,
  type Uncommitted,
  uncommittedOf,
  undoOfLostStep,
} from '../resuming/undos.js'
export { type Clock, clockOf, LONGEST_TIMER } from '../setup/clock.js'
export { type Plan, planOf } from '../setup/plan.js'
export { type ErrorReporter, report } from '../setup/report.js'
export { requireServices } from '../setup/services.js'
export type { Store } from '../setup/store.js'
export type { Effect, Undo } from '../state/effect.js'
export { type Failure, failureOf, type Recovery } from '../state/failure.js'
export type { JournalHooks, PendingCall } from '../state/journal.js'
export type { Outcome, Status } from '../state/outcome.js'
export type { RunOptions } from '../state/run.js'
export type { Scope } from '../state/scope.js'
export type { Strand } from '../state/strand.js'
