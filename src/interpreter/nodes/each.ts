import { markAllPrivate } from '../../context/private-keys.js'
import { findSlot, type Slot } from '../../context/slots.js'
import { ABSENT } from '../../context/values.js'
import type { Declarations } from '../../contract/declaration.js'
import type { EachNode } from '../../tree/nodes.js'
import { drive, Pending, type Routine, type Work } from '../awaiting/work.js'
import { blame } from '../naming/blame.js'
import { staysInItem, watchMissing } from '../state/missing-keys.js'
import type { Outcome } from '../state/outcome.js'
import type { Scope } from '../state/scope.js'
import { type Arm, runArms } from './arms.js'
import { ConcurrentWrites, endedArms } from './concurrent-writes.js'
import { itemsFromFunction } from './function-items.js'
import { type Items, listed, open } from './items.js'

/** What is collected so far, by the key inside. */
type Lists = ReadonlyMap<string, unknown[]>

/** What a loop keeps across a pause. */
interface Progress {
  readonly items: readonly unknown[]
  readonly lists: Lists
  readonly ending?: Outcome
}

/** One use of `.each`. Each item has a layer of its own, where the item and the collected keys stay. */
interface Loop {
  readonly node: EachNode
  readonly outer: Scope
  readonly items: Items
  readonly lists: Lists
  readonly rules: Declarations | undefined
}

export function runEach(node: EachNode, outer: Scope): Work {
  const rules = itemRules(node, outer.rules)
  const paused = outer.enter(node)
  if (outer.run.journal?.restore(paused)) {
    const { items, lists, ending } = paused.progress as Progress
    paused.rules = rules
    const loop = { node, outer, items: listed(items, ending), lists: collectedBefore(paused, lists), rules }
    return drive(inTurn(loop, paused))
  }
  return drive(fromStart(node, outer, rules))
}

function* fromStart(node: EachNode, outer: Scope, rules: Declarations | undefined): Routine {
  const items = node.source
    ? yield* itemsFromFunction(node.source, node, outer)
    : open(outer.values.get(node.key), node, outer)
  if (!items) return
  const loop = { node, outer, items, lists: emptyLists(node), rules }
  for (const list of loop.lists.values()) items.rows?.keptIn?.(list)
  yield drive(node.concurrency > 1 ? sideBySide(loop) : inTurn(loop))
}

function* inTurn(loop: Loop, paused?: Scope): Routine {
  const { node, outer, items, lists } = loop
  const progress = progressOf(items, lists)
  for (let index = paused?.cursor ?? 0; index < (items.list?.length ?? Infinity) && outer.mayProceed(); index++) {
    let item = items.at(index)
    while (item instanceof Pending) {
      yield item
      item = outer.mayProceed() ? items.at(index) : undefined
    }
    if (!item) break
    let scope = paused
    if (index !== scope?.cursor) {
      scope = outer.enter(node)
      scope.values = outer.values.fork()
      giveItem(loop, scope, index, item, progress)
    }
    yield scope.execute(node.body)
    for (const [key, list] of lists) list.push(collected(scope, key))
    // An item that is not merged also keeps what its rollbacks write.
    if (!node.isIsolated) scope.values.merge(changesOf(node, scope))
  }
  yield* finish(loop)
}

function* sideBySide(loop: Loop): Routine {
  const { node, outer, items, lists } = loop
  // It cannot pause, so a stored run has no use for what it has collected.
  const progress = progressOf(items, emptyLists(node))
  const writes = new ConcurrentWrites((key) => outer.values.find(key) !== undefined)
  const begin = (index: number): Arm | Pending | undefined => {
    const item = items.at(index)
    if (!item || item instanceof Pending) return item
    const scope = outer.fork(node)
    watchMissing(scope)
    giveItem(loop, scope, index, item, progress)
    for (const list of lists.values()) list.push(undefined)
    return [node.body, scope]
  }
  const end = (scope: Scope): void => {
    for (const [key, list] of lists) list[scope.cursor] = collected(scope, key)
    if (!node.isIsolated) writes.add(node.body.name, scope, changesOf(node, scope))
    if (outer.strand.outcome) items.interrupt?.()
  }
  if (outer.run.journal) endedArms.set(outer, writes)
  yield runArms(outer, { concurrency: node.concurrency, count: items.list?.length }, begin, end)
  endedArms.delete(outer)
  writes.landIn(outer)
  yield* finish(loop)
}

function progressOf({ list, ending }: Items, lists: Lists): Progress | undefined {
  return list && (ending ? { items: list, lists, ending } : { items: list, lists })
}

function giveItem(
  { node, rules, items }: Loop,
  scope: Scope,
  index: number,
  [item]: [unknown],
  progress?: Progress,
): void {
  scope.rules = rules
  scope.cursor = index
  scope.progress = progress
  scope.values.seed(node.as, item)
  items.rows?.givenTo?.(scope)
  if (node.isIsolated && scope.run.journal) markAllPrivate(scope.values)
}

function emptyLists({ collect }: EachNode): Lists {
  return new Map(collect.map(([inner]) => [inner, []]))
}

/** Copies, since a stored run follows a saved list that changes in place. It may have grown since the position. */
function collectedBefore({ cursor }: Scope, lists: Lists): Lists {
  return new Map([...lists].map(([key, list]) => [key, list.slice(0, cursor)]))
}

function collected({ values }: Scope, key: string): unknown {
  const value = findSlot(values.slots, key)?.value
  return value === ABSENT ? undefined : value
}

function changesOf(node: EachNode, { values }: Scope): Slot[] {
  return values.changes().filter(({ key }) => !staysInItem(node, key))
}

function* finish({ node, outer, items, lists }: Loop): Routine {
  yield items.close()
  if (items.ending && !outer.strand.outcome) {
    outer.strand.stop(items.ending)
    blame(outer)
  }
  // A stored run may have saved a list half full, and takes an object that it has saved to be as it was.
  if (outer.strand.ok) for (const [inner, key] of node.collect) outer.values.set(key, lists.get(inner)?.slice() ?? [])
}

/** An inline step may read its item and write what is collected, besides what the class declares. */
export function itemRules({ as, collect }: EachNode, rules: Declarations | undefined): Declarations | undefined {
  if (!rules) return undefined
  const wider = new Map(rules).set(as, { key: as, mode: 'receive' })
  for (const [key] of collect) wider.set(key, { key, mode: 'mutate' })
  return wider
}
