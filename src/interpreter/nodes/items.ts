import { UsageError } from '../../shared/errors.js'
import { isObject, typeName } from '../../shared/values.js'
import type { EachNode } from '../../tree/nodes.js'
import { isPause, nodesOf } from '../../tree/visit.js'
import { raise } from '../awaiting/settle.js'
import type { Pending, Work } from '../awaiting/work.js'
import type { SourceCall } from '../calling/source-call.js'
import type { Outcome } from '../state/outcome.js'
import type { Run } from '../state/run.js'
import type { Scope } from '../state/scope.js'
import { AsyncItems, discard } from './async-items.js'
import { type Rows, rowsFor } from './rows.js'

const MOST_SAVED = 1_000_000

/** The iterators that a loop has taken from. A second loop, or a second attempt, would miss those items. */
const started = new WeakSet<object>()

/** The other async iterables that each run has read. Nothing tells one that starts afresh from one that goes on. */
const readByRun = new WeakMap<Run, WeakSet<object>>()

/** The items of one loop. */
export interface Items {
  /** All of them, unless they are read as the loop goes. */
  readonly list: readonly unknown[] | undefined
  /** How the generator that gave the list has asked the run to end, after the last of them. */
  readonly ending?: Outcome | undefined
  /** Set if they are read as the loop goes. */
  readonly rows?: Rows | undefined
  /** Asked for each index in turn. The item is boxed, and there is none after the last. After a `Pending`, ask again. */
  at(index: number): [item: unknown] | Pending | undefined
  /** The loop has stopped, so an item that it waits for is no longer wanted. */
  interrupt?(): void
  /** The loop is over. */
  close(): Work
}

export function listed(list: readonly unknown[], ending?: Outcome): Items {
  return { list, ending, at: (index) => (index < list.length ? [list[index]] : undefined), close: () => undefined }
}

/** There are none if the source is refused, or throws. `call` is that of the function which gave it. */
export function open(source: unknown, node: EachNode, scope: Scope, call?: SourceCall): Items | undefined {
  try {
    if (isObject(source) && started.has(source))
      throw refusal(
        node,
        scope,
        'is an iterator that a loop has used already. Make it anew before each loop, or give an array',
      )
    return isAsyncOnly(source) ? openAsync(source, node, scope) : openSync(source, node, scope, call)
  } catch (error) {
    return raise(scope, error)
  }
}

function refusal({ key, source }: EachNode, { interactor }: Scope, problem: string, code = 'not_iterable'): UsageError {
  const subject = source ? `what the function \`${key}\` gave` : `\`${key}\``
  return new UsageError(code, `${interactor}, .each(): ${subject} ${problem}.`)
}

export function isAsyncOnly(source: unknown): source is AsyncIterable<unknown> {
  return isObject(source) && Symbol.asyncIterator in source && !(Symbol.iterator in source)
}

function openAsync(source: AsyncIterable<unknown>, node: EachNode, scope: Scope): Items {
  const isUsedUpByReading = 'next' in source || 'pipe' in source || 'getReader' in source
  if (isUsedUpByReading) started.add(source)
  else readOnce(source, node, scope)
  if (scope.canWait && !scope.run.journal) return new AsyncItems(source, scope, rowsFor(node, scope, 'async'))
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

function readOnce(source: object, node: EachNode, scope: Scope): void {
  let { run } = scope
  while (run.options.caller) run = run.options.caller.scope.run
  const sources = readByRun.get(run) ?? new WeakSet()
  if (sources.has(source)) {
    const advice =
      'Make it anew before each loop. If it starts afresh each time, loop over a generator that has `yield*` of it'
    throw refusal(node, scope, `is an async iterable that a loop of this run has used already. ${advice}`)
  }
  readByRun.set(run, sources.add(source))
}

/** A collection is listed at the start. Any other iterable may have no end, so it is read as `for…of` would read it. */
function openSync(source: unknown, node: EachNode, scope: Scope, call: SourceCall | undefined): Items {
  if (!isObject(source) || !(Symbol.iterator in source))
    throw refusal(node, scope, `must be an array or another iterable, not ${typeName(source)}`)
  const iterable = source as Iterable<unknown>
  if ('length' in source || 'size' in source) return listed([...iterable])
  const isSaved = scope.run.journal && (node.source || nodesOf(node.body, () => true).some(isPause))
  const rows = rowsFor(node, scope, 'sync')
  if (!isSaved) return read(iterable[Symbol.iterator](), scope, rows)
  const list: unknown[] = []
  rows.keptIn?.(list)
  if ('next' in source) started.add(source)
  for (const item of iterable) {
    if (call?.hasVerdict) break
    if (list.push(rows.take(item)) > MOST_SAVED)
      throw refusal(
        node,
        scope,
        `has over ${MOST_SAVED} items, and this stored run saves them all. Use .repeat() with a cursor`,
      )
    rows.beforeNext?.()
  }
  return listed(list)
}

function read(iterator: Iterator<unknown>, scope: Scope, rows: Rows): Items {
  let isOpen = true
  return {
    list: undefined,
    rows,
    at() {
      try {
        rows.beforeNext?.()
        isOpen = false
        const { done, value } = iterator.next()
        isOpen = !done
        if (!done && Symbol.iterator in iterator) started.add(iterator)
        scope.views.holdWeakly()
        return done ? undefined : [rows.take(value)]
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
