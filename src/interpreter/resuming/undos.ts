import { markedKeys } from '../../context/private-keys.js'
import type { Values } from '../../context/values.js'
import type { Node, StepNode } from '../../tree/nodes.js'
import { cacheInside } from '../../tree/visit.js'
import type { Routine } from '../awaiting/work.js'
import { ownRollback, rollBack } from '../leaving/rollback.js'
import type { Address, Generations } from '../naming/address.js'
import { addressOf } from '../naming/locate.js'
import { emptyCache } from '../nodes/cache.js'
import { paramsAround } from '../nodes/params.js'
import type { Undo } from '../state/effect.js'
import type { LostTransaction } from '../state/loan.js'
import type { Scope } from '../state/scope.js'
import { scopeAt } from './scopes.js'

// Rollbacks whose steps ran in an earlier process.

/** Holds the place of a saved rollback on a strand. It is never run: `rebuildUndo` gives the real one. */
export function standInUndo(top: Scope): Undo {
  return { step: ownRollback(''), scope: top, values: top.values }
}

/** What is saved of a step that has a rollback. */
interface SavedUndo {
  /** The way to the step in today's flow, if that still has the step. */
  readonly route: readonly Node[] | undefined
  readonly address: Address
  readonly generations: Generations | undefined
  readonly since: number
  readonly uncommitted: readonly Uncommitted[] | undefined
  /** Loads the context as the step left it. */
  loadValues(): Promise<Values>
}

/** What is saved of a transaction that was lost. `depth` is the length of its block's address. */
interface Uncommitted {
  readonly depth: number
  readonly services: readonly string[]
}

export function uncommittedOf({ lost }: Undo): Uncommitted[] | undefined {
  return lost?.map(({ scope, services }) => ({ depth: addressOf(scope).length, services }))
}

/** An earlier go at the step's block has committed, so the database has something to take back after all. */
export function markCommitted(undo: Undo): void {
  undo.lost = undefined
}

/** A step that is rolled back must not be answered from a cache. */
function emptyCachesOn(route: readonly Node[]): void {
  for (const node of route) {
    const cache = node.kind === 'undoable' ? cacheInside(node) : node
    if (cache?.kind === 'cache') emptyCache(cache)
  }
}

/** Its writes land in `target`, unless an isolate lies between. `lost` runs if the step no longer has a rollback. */
export async function rebuildUndo(
  top: Scope,
  saved: SavedUndo,
  target: Scope | undefined,
  lost: StepNode,
): Promise<Undo> {
  const { route, address, generations, since, uncommitted } = saved
  if (!route) return undoOfLostStep(top, lost)
  emptyCachesOn(route)
  const values = await saved.loadValues()
  const scope = scopeAt(top, route, address, since)
  const sharesKeys = target && isolatesAround(target) === isolatesAround(scope)
  scope.values = sharesKeys ? keepingParams(target, values) : values.fork()
  const transactions = uncommitted?.flatMap((one) => rebuildTransaction(one, scope, values, target ?? top))
  return { step: rollbackAt(scope) ?? lost, scope, values, generations, lost: transactions }
}

/** A layer that hands a rollback's writes on to `target`, apart from those to the `params` of the steps between. */
function keepingParams(target: Scope, saved: Values): Values {
  const layer = target.values.fork()
  layer.privateKeys = markedKeys(saved, paramsAround(target))
  layer.merge()
  return layer
}

/** Its wrapper sees the step's context, unless an isolate or `params` lie between. There is none if a deployment has removed the block. */
function rebuildTransaction(
  { depth, services }: Uncommitted,
  step: Scope,
  values: Values,
  outside: Scope,
): LostTransaction[] {
  const block = step.closest((scope) => scope.node?.kind === 'around' && addressOf(scope).length === depth)
  if (block?.node?.kind !== 'around') return []
  const sharesKeys = isolatesAround(block) === isolatesAround(step) && paramsAround(block) === paramsAround(step)
  const seen = sharesKeys ? values : outside.values
  return [{ wrapper: block.node.wrapper, scope: block.parent as Scope, values: seen, services }]
}

/** For a step that today's flow does not have. `lost` runs in the place of its rollback. */
function undoOfLostStep(top: Scope, lost: StepNode): Undo {
  return { step: lost, scope: Object.assign(top.enter(), { values: top.values.fork() }), values: top.values }
}

/** Rolls back all that the strand has pending, also what it had before this scope began. */
export function* rollBackAll(scope: Scope): Routine {
  scope.earlierUndos = 0
  if (!scope.strand.ok) yield* rollBack(scope)
}

function rollbackAt({ node, invocation, interactor }: Scope): StepNode | undefined {
  if (node?.kind === 'undoable') return node.rollback
  return typeof invocation?.instance.rollback === 'function' ? ownRollback(interactor) : undefined
}

function isolatesAround(scope: Scope): number {
  let count = 0
  for (let at: Scope | undefined = scope; at; at = at.parent) if (isolates(at.node)) count++
  return count
}

function isolates(node: Node | undefined): boolean {
  return node?.kind === 'each' ? node.isIsolated : node?.kind === 'isolate'
}
