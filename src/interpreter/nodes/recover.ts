import { ErrorList } from '../../context/errors.js'
import { toMessage } from '../../shared/values.js'
import type { RecoverNode } from '../../tree/nodes.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import { rollBack } from '../leaving/rollback.js'
import { addressText } from '../naming/address.js'
import { blame, pathTo } from '../naming/blame.js'
import { addressOf } from '../naming/locate.js'
import { failureOf, type Recovery } from '../state/failure.js'
import type { Scope } from '../state/scope.js'
import type { Strand } from '../state/strand.js'

export function runRecover(node: RecoverNode, outer: Scope): Work {
  return drive(goOn(node, outer))
}

function* goOn(node: RecoverNode, outer: Scope): Routine {
  const { journal } = outer.run
  const fallback = (): Scope | undefined => node.with && enterFallback(node, outer)
  const recovery = (journal && (yield* journal.recoveries.known(outer, fallback))) ?? (yield* tryBody(node, outer))
  if (!recovery) return
  const { cause } = recovery
  const { observers } = outer.inherited
  if (observers?.trace) observers.trace.recovered = cause instanceof Error ? cause.name : cause.code
  outer.strand.value = undefined
  outer.strand.hasRecovered = true
  if (node.with && outer.mayProceed()) yield enterFallback(node, outer).execute(node.with)
}

/** The scope of the `with` step, once the recovery is listed. */
export function enterFallback(node: RecoverNode, outer: Scope): Scope {
  const address = addressOf(outer)
  const recovering = outer.run.recovered?.get(addressText(address))?.cause
  const scope = outer.enter(node)
  scope.cursor = 1
  // That the first step was rolled back must not give this one a new key when it is repeated after a crash.
  const generations = Object.assign(outer.inherited.generations?.slice() ?? [], { [address.length - 1]: 0 })
  scope.inherited = { ...outer.inherited, recovering, generations }
  return scope
}

/** Runs the step on a fork, which is kept unless the step is recovered. */
function* tryBody(node: RecoverNode, outer: Scope): Routine<Recovery | undefined> {
  const scope = outer.fork(node)
  const { strand, run } = scope
  scope.cursor = 0
  yield run.journal ? run.journal.stops.enclose(scope, () => scope.execute(node.body)) : scope.execute(node.body)
  const cause = scope.isRescuable ? { error: strand.error } : strand.outcome === 'failure' && failureOf(strand)
  if (!cause || !isRecovered(scope, cause)) {
    // An earlier attempt, or an earlier pass, may have recovered here.
    if (run.recovered?.size) list(outer, undefined)
    scope.values.merge()
    return void outer.join(strand)
  }
  blame(scope)
  yield* rollBack(scope)
  const recovery = describe(scope)
  list(outer, recovery)
  return recovery
}

/** Its `with` step is not recovered, and neither is a step whose signal is aborted. */
export function mayRecover({ cursor, signal }: Scope): boolean {
  return cursor === 0 && !signal?.aborted
}

/** Whether the step that runs in this scope is recovered if it ends that way. A stored run asks ahead. */
export function isRecovered(scope: Scope, cause: { readonly code: string } | { readonly error: unknown }): boolean {
  if (!mayRecover(scope)) return false
  const known = scope.progress as [error: unknown, answer: boolean] | undefined
  if (known && 'error' in cause && known[0] === cause.error) return known[1]
  const takes = (one: NonNullable<RecoverNode['on']>[number]): boolean =>
    'code' in cause ? one === cause.code : typeof one !== 'string' && cause.error instanceof one
  return (scope.node as RecoverNode).on?.some(takes) ?? true
}

/**
 * Lists the recovery of the step in this scope before its rollbacks run, for a stored run that may not see them end.
 * Without the strand that has stopped, it takes that back.
 */
export function foreseeRecovery(scope: Scope, stopped?: Strand): void {
  list(scope.parent as Scope, stopped && describe(scope, stopped))
}

function describe(scope: Scope, strand = scope.strand): Recovery {
  const { outcome, error, errors } = strand
  const { earlierErrors } = scope.strand
  const outer = scope.parent as Scope
  const place = { step: pathTo(outer), index: addressOf(outer).findLast(({ round }) => round !== undefined)?.round }
  if (outcome === 'failure')
    return {
      ...place,
      cause: failureOf(strand),
      messages: new ErrorList(errors.slice(earlierErrors)).fullMessages,
    }
  const cause = error instanceof Error ? error : new Error(toMessage(error), { cause: error })
  return { ...place, cause, messages: [cause.message] }
}

function list(outer: Scope, recovery: Recovery | undefined): void {
  const { run } = outer
  const id = addressText(addressOf(outer))
  run.recovered ??= new Map()
  if (!run.recovered.delete(id) && !recovery) return
  if (recovery) run.recovered.set(id, recovery)
  run.journal?.recoveries.note(outer, recovery)
}
