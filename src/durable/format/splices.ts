/** The arguments of `Array.splice`. Each applies to what the one before it left. */
export type Splice<Item> = readonly [at: number, removed: number, added: readonly Item[]]

/** Unchanged items between two changes. Fewer than this cost less than a second splice. */
const GAP = 4

/**
 * Splices that turn one list into another, in linear time. They are short for what steps mostly do: add or remove in one
 * place, take from the front and add at the back, and change items where they stand.
 */
export function splicesBetween<Item>(before: readonly Item[], after: readonly Item[]): Splice<Item>[] {
  const inPlace = splicesInPlace(before, after)
  const shift = sizeOf(inPlace) > 2 * GAP ? before.indexOf(after[0] as Item) : 0
  if (shift <= 0) return inPlace
  const shifted: Splice<Item>[] = [[0, shift, []], ...splicesInPlace(before.slice(shift), after)]
  return sizeOf(shifted) < sizeOf(inPlace) ? shifted : inPlace
}

function sizeOf(splices: readonly Splice<unknown>[]): number {
  return splices.reduce((sum, [, , added]) => sum + added.length + GAP, 0)
}

function splicesInPlace<Item>(before: readonly Item[], after: readonly Item[]): Splice<Item>[] {
  let [oldEnd, newEnd] = [before.length, after.length]
  while (oldEnd > 0 && newEnd > 0 && before[oldEnd - 1] === after[newEnd - 1])
    [oldEnd, newEnd] = [oldEnd - 1, newEnd - 1]
  const splices: Splice<Item>[] = []
  const shared = Math.min(oldEnd, newEnd)
  for (let at = 0; at < shared; at++) {
    if (before[at] === after[at]) continue
    let last = at
    for (let next = at + 1; next < shared && next - last <= GAP; next++) if (before[next] !== after[next]) last = next
    splices.push([at, last + 1 - at, after.slice(at, last + 1)])
    at = last
  }
  if (oldEnd !== newEnd) splices.push([shared, oldEnd - shared, after.slice(shared, newEnd)])
  return splices
}

export function applySplices<Item>(items: Item[], splices: readonly Splice<Item>[]): void {
  // Item by item, since a long list does not fit in the arguments of a call.
  for (const [at, removed, added] of splices) {
    if (removed === added.length) for (const [index, item] of added.entries()) items[at + index] = item
    else for (const item of [...added, ...items.splice(at).slice(removed)]) items.push(item)
  }
}
