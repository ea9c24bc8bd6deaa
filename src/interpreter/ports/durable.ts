// What a stored run may use. It reads the state of a run, and changes it only through methods and `resuming/`.

export { attempt } from '../awaiting/settle.js'
export { onAbort } from '../awaiting/signals.js'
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
  type Generations,
  idOf,
  type Labels,
  type Member,
  pathOf,
  segment,
} from '../naming/address.js'
export {
  isSamePath,
  isSamePlace,
  type KeyMoves,
  movedPlace,
} from '../naming/key-moves.js'
export { generationsOf, keyOf } from '../naming/keys.js'
export { addressOf, isArm, isAside } from '../naming/locate.js'
export { valueOfStop } from '../nodes/parallel.js'
export { begin, reportUnused, runRoot } from '../perform.js'
export { failureError } from '../result/failure-error.js'
export { declarationsOf } from '../result/output-doubts.js'
export { amend, RunResult } from '../result/result.js'
export type { RunClient, StoredFlow } from '../resuming/client.js'
export { membersOf } from '../resuming/members.js'
export {
  restoreMissing,
  watchMissing,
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
export { currentSpan } from '../resuming/spans.js'
export { capturesValue, remind } from '../resuming/steps.js'
export {
  markCommitted,
  rebuildUndo,
  rollBackAll,
  standInUndo,
  uncommittedOf,
} from '../resuming/undos.js'
export { type Clock, clockOf } from '../setup/clock.js'
export { planOf } from '../setup/plan.js'
export { report } from '../setup/report.js'
export { requireServices } from '../setup/services.js'
export type { Store } from '../setup/store.js'
export type { Effect, Undo } from '../state/effect.js'
export { type Failure, failureOf, type Recovery } from '../state/failure.js'
export type { JournalHooks, PendingCall } from '../state/journal.js'
export type { Outcome, Status } from '../state/outcome.js'
export type { RunOptions } from '../state/run.js'
export type { Scope } from '../state/scope.js'
export type { Strand } from '../state/strand.js'
