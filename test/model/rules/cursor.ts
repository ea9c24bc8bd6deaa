import { tookEffect } from './state.js'

/** An async iterable of a loop's items, which logs each time that it is asked. */
export function cursorOver(items, { id }, scope) {
  tookEffect('each.cursor', scope)
  let fetched = 0
  let taken = 0
  return {
    get isDone() {
      return fetched > items.length
    },
    fetch() {
      scope.log.push(`fetch ${id}`)
      fetched++
    },
    /** Whether there is another item. It may have been fetched already. */
    take() {
      if (fetched === taken) this.fetch()
      return ++taken <= items.length
    },
  }
}
