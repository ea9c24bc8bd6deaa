import type { StepNode } from '../../tree/nodes.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import { type Address, addressText, type Generations, idOf } from '../naming/address.js'
import { blame } from '../naming/blame.js'
import { addressOf } from '../naming/locate.js'
import { runObserved } from '../observing/observe.js'
import { failureError } from '../result/failure-error.js'
import { RunResult } from '../result/result.js'
import type { Undo } from '../state/effect.js'
import type { Refusal } from '../state/loan.js'
import type { Scope } from '../state/scope.js'
import { isUndoneByDatabase } from '../transactions/undone-by-database.js'
import { isAbortedTransaction } from './database-errors.js'
import { throwAway } from './thrown-away.js'

type Thrown = [error: unknown]

/** The `rollback()` method of a class, as a step. */
export function ownRollback(name: string): StepNode {
  return { kind: 'step', name, body: { kind: 'method', name: 'rollback' } }
}

/** Takes back, last first, the steps that finished since the scope began. */
export function* rollBack(scope: Scope): Routine {
  const { strand, earlierUndos, run } = scope
  blame(scope)
  yield run.journal?.stops.stopping(scope)
  while (strand.outcome !== 'terminated' && strand.undos.length > earlierUndos) {
    yield* takeBack(strand.undos.pop() as Undo, scope)
    run.journal?.stops.rolledBack(scope)
  }
}

export function* takeBack(pending: Undo, outer: Scope): Routine {
  const { run } = outer
  for (const forget of pending.forget ?? []) forget()
  const undo = run.journal ? yield* run.journal.effects.undoing(pending, outer) : pending
  if (!undo || undo.isPutOff) return
  const abandoned = [...(undo.effect?.abandoned ?? [])]
  const failure = unlessRefused(undo, yield* runRollback(undo, undo.scope, outer, undo.step))
  if (failure) run.rollbackErrors.push(failure[0])
  undo.scope.run.doubts?.delete(idOf(addressOfUndo(undo), undo.generations))
  if (run.journal) run.journal.effects.undone(undo, failure)
  else if (undo.scope.closestInCallers(({ node }) => node?.kind === 'retry')) renewKeys(undo)
  for (const [index, running] of abandoned.entries()) {
    const again = (): unknown => drive(takeBackAgain(undo, outer, index))
    running.then(again, again)
  }
}

/** The step may run again, and must not then be taken for a repeat of what was rolled back. */
function renewKeys(undo: Undo): void {
  const { run } = undo.scope
  const address = addressOfUndo(undo)
  run.generations ??= new Map()
  run.generations.set(...nextGeneration(address, undo.generations))
  // The root class of a call with `parent` has no address, so for it the whole call counts as started again.
  const restarts = address.length === 0 ? run.restarts + 1 : run.restarts
  const spent = run.options.caller?.spentKeys
  spent?.set(run.uid, { generations: run.generations, restarts: Math.max(restarts, spent.get(run.uid)?.restarts ?? 0) })
}

/** The transaction that refused a rollback has ended. The rollback gets another try, if that was with no commit. */
export function* finishRefused({ undo, error }: Refusal, outer: Scope, isLost: boolean): Routine {
  const { run } = outer
  const failure = unlessRefused(undo, isLost ? yield* runRollback(undo, undo.scope, outer, undo.step) : [error])
  if (!failure) return
  run.rollbackErrors.push(failure[0])
  run.journal?.effects.undone(undo, failure)
}

/** A rollback that an aborted transaction has refused has not failed yet. It waits for that transaction to end. */
function unlessRefused(undo: Undo, failure: Thrown | undefined): Thrown | undefined {
  const open = undo.scope.inherited.lentEnvs?.findLast(({ env, refused }) => env && refused)
  if (!failure || !open || !isAbortedTransaction(failure[0])) return failure
  open.refused?.push({ undo, error: failure[0] })
  return undefined
}

export function addressOfUndo({ scope }: Undo): Address {
  return addressOf(scope.parent ?? scope)
}

/** A step that was rolled back has new keys if it runs again. */
export function nextGeneration(address: Address, generations: Generations = []): [step: string, count: number] {
  return [addressText(address), (generations[address.length - 1] ?? 0) + 1]
}

/** The step's code has ended after its rollback began. The run may be over by now, so this one stands alone. */
function* takeBackAgain(undo: Undo, outer: Scope, index: number): Routine {
  const { run } = outer
  // Another process has the run by now, and may have run the step again. The stored run lists the step as in doubt instead.
  if (run.journal?.halted.aborted) return
  const scope = Object.assign(undo.scope.pin(), { run: undo.scope.run.detach(), values: undo.values.fork() })
  // Its transaction may have been lost since the first rollback ran in it.
  const lost = undo.lost ?? undo.scope.inherited.lentEnvs?.flatMap((loan) => loan.lost ?? [])
  // Under another name it has another key, so that it is not taken for a repeat of the first.
  const again = { ...undo.step, name: `${undo.step.name}, again ${index}` }
  const failure = yield* runRollback({ ...undo, lost }, scope, outer, again)
  if (!failure) return
  run.report(failure[0])
  run.journal?.lateRollbackFailed(undo)
}

/** Returns what it threw, if it did not succeed. */
function* runRollback(undo: Undo, scope: Scope, outer: Scope, as: StepNode): Routine<Thrown | undefined> {
  if (isUndoneByDatabase(undo, outer)) return undefined
  const { step, values, lost, generations = [] } = undo
  const { run } = scope
  const { length } = outer.errors
  // The errors are a copy: the rollback can read why the run failed, and cannot add to it.
  const aside = scope.aside(as, [...outer.errors])
  aside.values = values.fork()
  const pinned = run.generations && addressOfUndo(undo).map((_, depth) => generations[depth] ?? 0)
  aside.inherited = { ...aside.inherited, observers: outer.inherited.observers, generations: pinned }
  const perform = (): Work => runObserved(step, aside, 'rollback')
  const start = (): Work => (run.journal ? run.journal.stops.enclose(aside, perform) : perform())
  yield lost ? throwAway(lost, aside, start) : start()
  scope.values.apply(aside.values.changes())
  run.journal?.effects.keep(aside.strand)
  if (aside.strand.ok) return undefined
  aside.errors.splice(0, length)
  const { outcome, error } = aside.strand
  return [outcome === 'exception' ? error : failureError(`The rollback of ${step.name}`, new RunResult(aside))]
}
