import { UsageError } from '../../shared/errors.js'
import { isObject, typeName } from '../../shared/values.js'
import type { CodeNode, EachNode } from '../../tree/nodes.js'
import { isPause, nodesOf } from '../../tree/visit.js'
import { raise } from '../awaiting/settle.js'
import type { Pending, Routine, Work } from '../awaiting/work.js'
import { ask } from '../calling/call.js'
import type { Scope } from '../state/scope.js'
import { AsyncItems, discard } from './async-items.js'

const MOST_SAVED = 1_000_000

/** The iterators that a loop has taken from. A second loop, or a second attempt, would miss those items. */
const started = new WeakSet<object>()

/** The items of one loop. */
export interface Items {
  /** All of them, unless they are read as the loop goes. */
  readonly list: readonly unknown[] | undefined
  /** Asked for each index in turn. The item is boxed, and there is none after the last. After a `Pending`, ask again. */
  at(index: number): [item: unknown] | Pending | undefined
  /** The loop has stopped, so an item that it waits for is no longer wanted. */
  interrupt?(): void
  /** The loop is over. */
  close(): Work
}

export function listed(list: readonly unknown[]): Items {
  return { list, at: (index) => (index < list.length ? [list[index]] : undefined), close: () => undefined }
}

/** There are none if the run has stopped on the way. */
export function* itemsOf(node: EachNode, scope: Scope): Routine<Items | undefined> {
  const { source } = node
  const { journal } = scope.run
  if (!source) return open(scope.values.get(node.key), node, scope)
  if (!journal) return yield* askForItems(source, node, scope)
  // Rounds are saved by their number, so a later pass must have the same list.
  const list = yield* journal.replay.answer(scope, 'items', () => askForList(source, node, scope))
  return scope.mayProceed() ? listed(list as unknown[]) : undefined
}

function* askForItems(code: CodeNode, node: EachNode, scope: Scope): Routine<Items | undefined> {
  const source = yield* ask(scope, code)
  if (scope.mayProceed()) return open(source, node, scope)
  if (isAsyncOnly(source)) discard(source, scope)
  return undefined
}

function* askForList(code: CodeNode, node: EachNode, scope: Scope): Routine<unknown> {
  return (yield* askForItems(code, node, scope))?.list
}

function open(source: unknown, node: EachNode, scope: Scope): Items | undefined {
  try {
    if (isObject(source) && started.has(source))
      throw refusal(
        node,
        scope,
        'is an iterator that a loop has used already. Make it anew before each loop, or give an array',
      )
    const items = isAsyncOnly(source) ? openAsync(source, node, scope) : openSync(source, node, scope)
    return node.source ? unwrapped(items, scope) : items
  } catch (error) {
    return raise(scope, error)
  }
}

function refusal({ key, source }: EachNode, { interactor }: Scope, problem: string, code = 'not_iterable'): UsageError {
  const subject = source ? `what the function \`${key}\` gave` : `\`${key}\``
  return new UsageError(code, `${interactor}, .each(): ${subject} ${problem}.`)
}

function isAsyncOnly(source: unknown): source is AsyncIterable<unknown> {
  return isObject(source) && Symbol.asyncIterator in source && !(Symbol.iterator in source)
}

function openAsync(source: AsyncIterable<unknown>, node: EachNode, scope: Scope): Items {
  const isUsedUpByReading = 'next' in source || 'pipe' in source || 'getReader' in source
  if (isUsedUpByReading) started.add(source)
  if (scope.canWait && !scope.run.journal) return new AsyncItems(source[Symbol.asyncIterator](), scope)
  discard(source, scope)
  if (scope.run.journal) {
    const advice = 'Fetch a page of items in a step, loop over that, and put both in a .repeat()'
    throw refusal(node, scope, `is an async iterable, in which a stored run could not find its place again. ${advice}`)
  }
  scope.run.fatal = refusal(
    node,
    scope,
    'is an async iterable, so performSync cannot read it. Use await perform()',
    'async_step',
  )
  throw scope.run.fatal
}

/** A collection is listed at the start. Any other iterable may have no end, so it is read as `for…of` would read it. */
function openSync(source: unknown, node: EachNode, scope: Scope): Items {
  if (!isObject(source) || !(Symbol.iterator in source))
    throw refusal(node, scope, `must be an array or another iterable, not ${typeName(source)}`)
  const iterable = source as Iterable<unknown>
  if ('length' in source || 'size' in source) return listed([...iterable])
  const isSaved = scope.run.journal && (node.source || nodesOf(node.body, () => true).some(isPause))
  if (!isSaved) return read(iterable[Symbol.iterator](), scope)
  const list: unknown[] = []
  if ('next' in source) started.add(source)
  for (const item of iterable) {
    if (list.push(item) > MOST_SAVED)
      throw refusal(
        node,
        scope,
        `has over ${MOST_SAVED} items, and this stored run saves them all. Use .repeat() with a cursor`,
      )
  }
  return listed(list)
}

/** A generator goes on reading its function's context, and so may yield views of the data. */
function unwrapped(items: Items, { views }: Scope): Items {
  if (items.list) {
    const list = [...items.list]
    views.unwrap(list)
    return listed(list)
  }
  return {
    list: undefined,
    at(index) {
      const item = items.at(index)
      if (Array.isArray(item)) views.unwrap(item)
      return item
    },
    interrupt: () => items.interrupt?.(),
    close: () => items.close(),
  }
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
    close(): undefined {
      try {
        if (isOpen) iterator.return?.()
      } catch (error) {
        if (scope.strand.ok) raise(scope, error)
        else scope.run.report(error)
      }
    },
  }
}
