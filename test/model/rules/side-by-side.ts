import { cursorOver } from './cursor.js'
import { runOwnStep } from './options.js'
import {
  applied,
  inTurn,
  interruption,
  isGood,
  joinOutcome,
  newState,
  now,
  put,
  raise,
  tookEffect,
  valueAt,
  write,
  writesSince,
} from './state.js'
import { abort, newSignal, start } from './time.js'

/**
 * Runs each part on the context as it was, at most `limit` at once. Returns the forks in the order in which they ended, each with its
 * `index`, `ending` and `writes`. The first that goes wrong aborts the others, none starts after it, and all settle. A `cursor` gives
 * its parts one at a time, when there is room.
 */
function* onForks(parts, limit, state, scope, run, cursor) {
  const signal = newSignal()
  const ended = []
  let started = 0
  let wake

  function startNext() {
    const forked = { ...newState(state.context), index: started++ }
    const line = { timeouts: 0, brokenOutputs: 0 }
    const since = now()
    const within = { ...scope, line, signals: [...scope.signals, signal] }
    start(run(parts[forked.index], forked, within), (ending) => {
      scope.line.timeouts += line.timeouts
      scope.line.brokenOutputs += line.brokenOutputs
      ended.push(Object.assign(forked, { ending, writes: writesSince(since, forked) }))
      wake?.()
    })
  }

  for (;;) {
    if (ended.some(({ ending }) => !isGood(ending))) abort(signal)
    const left = cursor ? Number(!cursor.isDone) : parts.length - started
    const room = Math.min(limit - (started - ended.length), left)
    if (room > 0 && ended.every(({ ending }) => ending === 'ok')) {
      const stop = newState({})
      stop.ending = interruption(stop, scope)
      // Parts that start together all start.
      if (stop.ending) ended.push({ ...stop, index: started++, writes: [] })
      else if (!cursor) for (let count = 0; count < room; count++) startNext()
      else if (cursor.take()) {
        const hasRoomForNext = started - ended.length + 1 < limit
        startNext()
        // The next is fetched while this one runs, so it is not yet known how this one ends.
        if (hasRoomForNext) cursor.fetch()
      }
    } else if (ended.length < started) {
      yield (resume) => {
        wake = resume
      }
      wake = undefined
    } else break
  }
  if (ended.some(({ index }, at) => index !== at)) tookEffect('interleaving', scope)
  return ended
}

const inOrder = (forks) => forks.toSorted((one, other) => one.index - other.index)

/** The first fork that went wrong decides the outcome. With a conflict, no write lands. */
function merge(forks, state, scope, isConflict) {
  const culprit = forks.find(({ ending }) => !isGood(ending))
  for (const forked of forks) joinOutcome(state, forked)
  const writes = inOrder(forks).flatMap((forked) => forked.writes)
  const isOnlyDefault = (key, cell) => cell.isDefault && (cell.isFromCache || valueAt(state.context, key) === undefined)
  const changes = writes.filter(([key, cell]) => !isOnlyDefault(key, cell))
  const cellsOf = (key) => changes.filter(([other]) => other === key).map(([, cell]) => cell)
  const isLost = ([key]) => cellsOf(key).length > 1 && isConflict(key, cellsOf(key))
  if (!culprit && changes.some(isLost)) {
    // The forks have done their work, so each step with a rollback that this stops is in doubt.
    scope.line.brokenOutputs++
    return raise(state, 'write_conflict')
  }
  if (changes.length < writes.length) applied('unchanged default', scope)
  // A default that no step changed lands only if nobody wrote the key.
  for (const [key, cell] of writes) write(state, key, cellsOf(key).at(-1) ?? cell)
  if (!culprit) return ['succeed', 'skipRest'].find((early) => forks.some(({ ending }) => ending === early)) ?? 'ok'

  const laterErrors = forks.filter(
    (forked) => forked.ending === 'throw' && !(culprit.ending === 'throw' && forked.thrown === culprit.thrown),
  )
  scope.outcome.reported.push(...laterErrors.map(({ thrown }) => thrown))
  Object.assign(state, { thrown: culprit.thrown, code: culprit.code })
  return culprit.ending
}

export function* runArms(link, state, scope) {
  const limit = link.isInTurn ? 1 : link.limit || Infinity
  if (limit < link.steps.length) tookEffect('parallel.concurrency', scope)
  const arms = yield* onForks(link.steps, limit, state, scope, scope.runStep)
  const ending = merge(arms, state, scope, () => true)
  state.value = inOrder(arms).map(({ value }) => value)
  return ending
}

export function* runItems(link, state, scope) {
  const { collect } = link
  const itemKey = link.itemKey || 'item'
  const collected = []
  // An inline step has the collected key as if under `mutate`.
  const givenKeys = collect ? [...scope.givenKeys, collect.from] : scope.givenKeys

  function* runItem([index, item], on, within) {
    const before = on.context
    const since = now()
    if (link.itemKey) tookEffect('each.as', scope)
    put(on, itemKey, { value: item })
    const ending = yield* runOwnStep(link, on, { ...within, itemKey, givenKeys, rounds: [...scope.rounds, index] })
    if (collect) {
      const isOwn = collect.from === itemKey || on.context[collect.from]?.time > since
      collected[index] = isOwn ? valueAt(on.context, collect.from) : undefined
    }
    // The item and the collected key do not stay.
    for (const key of collect ? [itemKey, collect.from] : [itemKey]) put(on, key, before[key])
    if (link.isIsolated && writesSince(since, on).length > 0) tookEffect('each.isolated', scope)
    if (link.isIsolated) on.context = before
    for (const key of link.concurrency ? on.toFill : []) {
      if (on.context[key]?.time > since) put(on, key, { ...on.context[key], isUpdate: true })
    }
    return ending
  }

  function wouldLoseUpdate(key, cells) {
    if (key in state.context) return true
    const isUpdated = cells.some(({ isUpdate }) => isUpdate)
    if (isUpdated) applied('update of a new key', scope)
    return isUpdated
  }

  function* sideBySide(items, cursor) {
    tookEffect('concurrency', scope)
    return merge(yield* onForks(items, link.concurrency, state, scope, runItem, cursor), state, scope, wouldLoseUpdate)
  }

  // A cursor is asked once more than it has items.
  const oneByOne = (items, cursor) =>
    inTurn(cursor ? [...items, undefined] : items, function* (item) {
      const interrupted = interruption(state, scope)
      if (interrupted) return interrupted
      return !cursor || cursor.take() ? yield* runItem(item, state, scope) : 'ok'
    })

  if (link.source) tookEffect('each.function', scope)
  if (link.source) scope.log.push(`list ${link.id}`)
  const items = valueAt(state.context, 'items')
  if (!items) return raise(state, 'not_iterable')
  const cursor = link.source === 'cursor' && cursorOver(items, link, scope)
  const ending = yield* (link.concurrency ? sideBySide : oneByOne)([...items.entries()], cursor)
  if (cursor && !cursor.isDone) scope.log.push(`close ${link.id}`)
  if (collect && isGood(ending)) {
    if (collected.some(Boolean)) tookEffect('collect', scope)
    write(state, collect.into, { value: collected })
  }
  return ending
}
