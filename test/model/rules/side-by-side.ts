import { runOwnStep } from './options.js'
import {
  applied,
  inTurn,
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

/** Runs each part on the context as it was. Returns the forks, each with its `ending` and its `writes`. */
function onForks(parts, state, run, { isInTurn }) {
  const forks = []
  for (const [index, part] of parts.entries()) {
    const forked = newState(state.context)
    const start = now()
    forked.ending = run(part, forked, index)
    forked.writes = writesSince(start, forked)
    forks.push(forked)
    if (isInTurn && forked.ending !== 'ok') break
  }
  return forks
}

/** The first fork that went wrong decides the outcome. With a conflict, no write lands. */
function merge(forks, state, scope, isConflict) {
  const culprit = forks.find(({ ending }) => !isGood(ending))
  for (const forked of forks) joinOutcome(state, forked)
  const writes = forks.flatMap((forked) => forked.writes)
  const isOnlyDefault = (key, cell) => cell.isDefault && valueAt(state.context, key) === undefined
  const changes = writes.filter(([key, cell]) => !isOnlyDefault(key, cell))
  const cellsOf = (key) => changes.filter(([other]) => other === key).map(([, cell]) => cell)
  const isLost = ([key]) => cellsOf(key).length > 1 && isConflict(key, cellsOf(key))
  if (!culprit && changes.some(isLost)) return raise(state, 'write_conflict')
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

export function runArms(link, state, scope) {
  const arms = onForks(link.steps, state, (step, arm) => scope.runStep(step, arm, scope), link)
  const ending = merge(arms, state, scope, () => true)
  state.value = arms.map(({ value }) => value)
  return ending
}

export function runItems(link, state, scope) {
  const { collect } = link
  const collected = []

  function runItem(item, on, index) {
    const before = on.context
    const start = now()
    put(on, 'item', { value: item })
    const ending = runOwnStep(link, on, { ...scope, rounds: [...scope.rounds, index] })
    // The item and the collected key do not stay.
    put(on, 'item', before.item)
    if (collect) {
      collected.push(on.context[collect.from]?.time > start ? valueAt(on.context, collect.from) : undefined)
      put(on, collect.from, before[collect.from])
    }
    return ending
  }

  function wouldLoseUpdate(key, cells) {
    if (key in state.context) return true
    const isUpdated = cells.some(({ isUpdate }) => isUpdate)
    if (isUpdated) applied('update of a new key', scope)
    return isUpdated
  }

  function sideBySide(items) {
    tookEffect('concurrency', scope)
    return merge(onForks(items, state, runItem, {}), state, scope, wouldLoseUpdate)
  }

  const items = valueAt(state.context, 'items')
  if (!items) return raise(state, 'not_iterable')
  const ending = link.concurrency ? sideBySide(items) : inTurn(items, (item, index) => runItem(item, state, index))
  if (collect && isGood(ending)) {
    if (collected.some(Boolean)) tookEffect('collect', scope)
    write(state, collect.into, { value: collected })
  }
  return ending
}
