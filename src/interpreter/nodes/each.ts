import { findSlot, type Slot } from '../../context/slots.js'
import { ABSENT } from '../../context/values.js'
import type { Declarations } from '../../contract/declaration.js'
import type { EachNode } from '../../tree/nodes.js'
import { raise } from '../awaiting/settle.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'
import { type Arm, mergeArms, runArms } from './arms.js'
import { type Items, itemsOf, listed } from './items.js'

/** What a loop keeps across a pause. */
interface Progress {
  readonly items: readonly unknown[]
  /** What is collected so far, by the key inside. */
  readonly lists: ReadonlyMap<string, unknown[]>
}

export function runEach(node: EachNode, outer: Scope): Work {
  const paused = outer.enter(node)
  if (outer.run.journal?.restore(paused)) {
    const { items, lists } = paused.progress as Progress
    return drive(loop(node, outer, listed(items), lists, paused))
  }
  let items: Items
  try {
    items = itemsOf(node, outer)
  } catch (error) {
    return raise(outer, error)
  }
  return drive(loop(node, outer, items, new Map(node.collect.map(([inner]) => [inner, []]))))
}

/** Each item has a layer of its own. The item and the collected keys stay there; other writes land outside. */
function* loop(node: EachNode, outer: Scope, items: Items, lists: Progress['lists'], paused?: Scope): Routine {
  const { as, body, collect, concurrency } = node
  const progress: Progress | undefined = items.list && { items: items.list, lists }
  const rules = itemRules(node, outer.rules)
  const prepare = (scope: Scope, index: number, [item]: [unknown]): Scope => {
    scope.rules = rules
    if (scope === paused) return scope
    scope.cursor = index
    scope.progress = progress
    scope.values.seed(as, item)
    return scope
  }
  const gather = ({ values }: Scope): Slot[] => {
    for (const [inner, list] of lists) {
      const value = findSlot(values.slots, inner)?.value
      list.push(value === ABSENT ? undefined : value)
    }
    return values.changes().filter(({ key }) => key !== as && !lists.has(key))
  }

  if (concurrency > 1 && !paused) {
    const arms: Arm[] = []
    yield runArms(outer, concurrency, (index) => {
      const item = items.at(index)
      if (item) arms[index] = [body, prepare(outer.fork(node), index, item)]
      return arms[index]
    })
    // A key that was there before is being updated, and all updates but one would be lost. A new one is scratch.
    mergeArms(outer, arms, (key) => outer.values.find(key) !== undefined, gather)
  } else {
    for (let index = paused?.cursor ?? 0; index < (items.list?.length ?? Infinity) && outer.mayProceed(); index++) {
      const item = items.at(index)
      if (!item) break
      const scope = index === paused?.cursor ? paused : outer.enter(node)
      if (scope !== paused) scope.values = outer.values.fork()
      yield prepare(scope, index, item).execute(body)
      scope.values.merge(gather(scope))
    }
  }
  items.close()
  if (outer.strand.ok) for (const [inner, key] of collect) outer.values.set(key, lists.get(inner) ?? [])
}

/** An inline step may read its item and write what is collected, besides what the class declares. */
export function itemRules({ as, collect }: EachNode, rules: Declarations | undefined): Declarations | undefined {
  if (!rules) return undefined
  const wider = new Map(rules).set(as, { key: as, mode: 'receive' })
  for (const [key] of collect) wider.set(key, { key, mode: 'mutate' })
  return wider
}
