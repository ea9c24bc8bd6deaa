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
 * `index`, `ending` and `writes`. The first that goes wrong aborts the others, none starts after it, and all settle.
 */
function* onForks(parts, limit, state, scope, run) {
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
    const room = Math.min(limit - (started - ended.length), parts.length - started)
    if (room > 0 && ended.every(({ ending }) => ending === 'ok')) {
      const stop = newState({})
      stop.ending = interruption(stop, scope)
      // Parts that start together all start.
      if (!stop.ending) for (let count = 0; count < room; count++) startNext()
      else ended.push({ ...stop, index: started++, writes: [] })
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

  function* runItem([index, item], on, within) {
    const before = on.context
    const since = now()
    if (link.itemKey) tookEffect('each.as', scope)
    put(on, itemKey, { value: item })
    const ending = yield* runOwnStep(link, on, { ...within, itemKey, rounds: [...scope.rounds, index] })
    if (collect) {
      const isOwn = collect.from === itemKey || on.context[collect.from]?.time > since
      collected[index] = isOwn ? valueAt(on.context, collect.from) : undefined
    }
    // The item and the collected key do not stay.
    for (const key of collect ? [itemKey, collect.from] : [itemKey]) put(on, key, before[key])
    return ending
  }

  function wouldLoseUpdate(key, cells) {
    if (key in state.context) return true
    const isUpdated = cells.some(({ isUpdate }) => isUpdate)
    if (isUpdated) applied('update of a new key', scope)
    return isUpdated
  }

  function* sideBySide(items) {
    tookEffect('concurrency', scope)
    return merge(yield* onForks(items, link.concurrency, state, scope, runItem), state, scope, wouldLoseUpdate)
  }

  const oneByOne = (items) =>
    inTurn(items, function* (item) {
      return interruption(state, scope) ?? (yield* runItem(item, state, scope))
    })

  const items = valueAt(state.context, 'items')
  if (!items) return raise(state, 'not_iterable')
  const ending = yield* (link.concurrency ? sideBySide : oneByOne)([...items.entries()])
  if (collect && isGood(ending)) {
    if (collected.some(Boolean)) tookEffect('collect', scope)
    write(state, collect.into, { value: collected })
  }
  return ending
}
