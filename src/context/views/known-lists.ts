/** A shorter list is as quick to look at again. */
const LONG = 64

/**
 * The long lists that a run has made itself, and so knows to have only items. To find that out takes fifty times as
 * long as a copy, and a loop that pushes to a list would do so in every round.
 */
export class KnownLists {
  private lists: WeakSet<object> | undefined = undefined

  add(list: unknown[]): void {
    // `includes` finds holes too.
    if (list.length <= LONG || list.includes(undefined)) return
    this.lists ??= new WeakSet()
    this.lists.add(list)
  }

  has(value: object): boolean {
    return this.lists?.has(value) === true
  }
}
