import { UsageError } from '../../shared/errors.js'
import { isObject, typeName } from '../../shared/values.js'
import type { EachNode } from '../../tree/nodes.js'
import { isPause, nodesOf } from '../../tree/visit.js'
import { raise } from '../awaiting/settle.js'
import type { Scope } from '../state/scope.js'

const MOST_SAVED = 1_000_000

/** The iterators that a loop has taken from. A second loop, or a second attempt, would miss those items. */
const started = new WeakSet<object>()

/** The items of one loop. */
export interface Items {
  /** All of them, unless they are read as the loop goes. */
  readonly list: readonly unknown[] | undefined
  /** Asked for each index in turn. The item is boxed, and there is none after the last. */
  at(index: number): [item: unknown] | undefined
  /** The loop is over. */
  close(): void
}

export function listed(list: readonly unknown[]): Items {
  return { list, at: (index) => (index < list.length ? [list[index]] : undefined), close() {} }
}

/** A collection is listed at the start. Any other iterable may have no end, so it is read as `for…of` would read it. */
export function itemsOf(node: EachNode, scope: Scope): Items {
  const source = scope.values.get(node.key)
  const refuse = (problem: string): never => {
    throw new UsageError('not_iterable', `${scope.interactor}, .each(): \`${node.key}\` ${problem}.`)
  }
  if (isObject(source) && started.has(source))
    return refuse('is an iterator that a loop has used already. Make it anew before each loop, or give an array')
  if (isObject(source) && Symbol.asyncIterator in source && !(Symbol.iterator in source))
    return refuse('is an async iterable. Gather its items in a step, or fetch them in a .repeat()')
  if (!isObject(source) || !(Symbol.iterator in source))
    return refuse(`must be an array or another iterable, not ${typeName(source)}`)
  const iterable = source as Iterable<unknown>
  if ('length' in source || 'size' in source) return listed([...iterable])
  if (!scope.run.journal || !nodesOf(node.body, () => true).some(isPause))
    return read(iterable[Symbol.iterator](), scope)
  const list: unknown[] = []
  if ('next' in source) started.add(source)
  for (const item of iterable) {
    if (list.push(item) > MOST_SAVED)
      refuse(`has over ${MOST_SAVED} items, and a loop with a wait saves them all. Use .repeat() with a cursor`)
  }
  return listed(list)
}

function read(iterator: Iterator<unknown>, scope: Scope): Items {
  let isOpen = true
  return {
    list: undefined,
    at() {
      try {
        isOpen = false
        const { done, value } = iterator.next()
        isOpen = !done
        if (!done && Symbol.iterator in iterator) started.add(iterator)
        scope.views.holdWeakly()
        // A generator may fill one buffer again and again.
        scope.views.mayChange(value)
        return done ? undefined : [value]
      } catch (error) {
        return raise(scope, error)
      }
    },
    close() {
      try {
        if (isOpen) iterator.return?.()
      } catch (error) {
        if (scope.strand.ok) raise(scope, error)
        else scope.run.report(error)
      }
    },
  }
}
