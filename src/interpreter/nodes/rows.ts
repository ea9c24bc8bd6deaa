import { copyOfRow } from '../../context/copy.js'
import { isObject } from '../../shared/values.js'
import type { EachNode } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import { planOf } from '../setup/plan.js'
import type { Scope } from '../state/scope.js'
import { WatchedRows } from './watched-rows.js'

/** An iterator may fill one row again and again. This keeps each item as it came, for its rollback and all else that holds it. */
export interface Rows {
  /** A sync iterator is about to be asked for a row. */
  beforeNext?(): void
  /** The item that is to stand for what the iterator gave. */
  take(row: unknown): unknown
  /** These two say where items end up. */
  givenTo?(scope: Scope): void
  keptIn?(list: unknown[]): void
}

const COPIED: Rows = { take: (row) => (isObject(row) ? copyOfRow(row) : row) }

export function rowsFor(node: EachNode, scope: Scope, kind: 'sync' | 'async'): Rows {
  if (takesItemRaw(node)) return asTheyAre(scope)
  // Programs for 1.1 could loop only over a sync iterator under a key, and may count on getting its very objects.
  return kind === 'sync' && !node.source ? new WatchedRows(scope) : COPIED
}

function asTheyAre({ views }: Scope): Rows {
  return {
    take(row) {
      views.mayChange(row)
      return row
    },
  }
}

const rawTakers = new WeakMap<EachNode, boolean>()

/** Such a class may change its item in place, so a copy would lose the change. */
function takesItemRaw(loop: EachNode): boolean {
  const known = rawTakers.get(loop)
  if (known !== undefined) return known
  const parts = nodesOf(loop.body, ({ isEarly }) => !isEarly)
  const names = new Set([loop.as])
  const renames = parts.flatMap((part) => (part.kind === 'isolate' ? part.receive : []))
  for (const name of names) for (const [inner, outer] of renames) if (outer === name) names.add(inner)
  const plans = parts.flatMap((part) => (part.kind === 'interactor' && !part.isEarly ? planOf(part) : []))
  const isRaw = plans.some(({ declarations }) => [...names].some((name) => declarations?.get(name)?.raw))
  rawTakers.set(loop, isRaw)
  return isRaw
}
