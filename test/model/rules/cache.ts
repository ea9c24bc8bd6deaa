import { inputsOf, partsOf, stepsOf } from '../scenarios/vocabulary.js'
import { applied, isGood, now, read, serviceIn, tookEffect, valueAt, write, writesSince } from './state.js'

export function cached(link, state, scope, run) {
  const { cache } = scope.memory
  const key = JSON.stringify([link.id, keyOf(link, state, scope)])
  if (scope.isReplacing) {
    if (cache.has(key)) tookEffect('cache', scope)
    return run(state, scope)
  }
  const hasRollbackOption = link.rollback || link.rollbackOn
  if (cache.has(key) && hasRollbackOption) applied('cache under a rollback option', scope)
  if (cache.has(key)) return hit(cache.get(key), state, scope)

  const start = now()
  const listedBefore = new Set(scope.outcome.recovered.values())
  const mark = state.undos.length
  const ending = run(state, scope)
  // What came of a recovery is not a success to keep.
  const hasRecovered = [...scope.outcome.recovered.values()].some((recovery) => !listedBefore.has(recovery))
  if (!isGood(ending) || hasRecovered) return ending
  cache.set(key, { ending, writes: writesSince(start, state), value: state.value, scope })
  if (hasRollbackOption || state.undos.length > mark) {
    state.undos.push(() => {
      tookEffect('cache', scope)
      if (hasRollbackOption) applied('cache under a rollback option', scope)
      if (partsOf(stepsOf(link)).some((part) => part.cache)) applied('cache around a cache', scope)
      cache.delete(key)
    })
  }
  return ending
}

function hit(entry, state, scope) {
  // What the step did in the run that filled the entry is what a hit stands for.
  tookEffect('cache', entry.scope)
  tookEffect('cache', scope)
  for (const [key, cell] of entry.writes) write(state, key, cell)
  state.value = entry.value
  state.wasHit = true
  return entry.ending
}

function keyOf(link, state, scope) {
  if (link.cache.key) return read(link.cache.key, state, scope)
  const { step } = link
  const { owner } = scope
  const keys = step.kind === 'class' ? outerNames(link, keysReadBy(step)) : keysOpenTo(link, state, scope)
  const needsService = classesIn(step, owner).some(({ dependsOn }) => dependsOn)
  if (needsService && scope.number > 0) applied('services in a cache key', scope)
  return {
    values: Object.fromEntries(keys.toSorted().map((key) => [key, valueAt(state.context, key)])),
    service: needsService && serviceIn(scope),
  }
}

/** An inline step can read what its class declares, what the steps before it wrote, and what its loop collects. */
function keysOpenTo(link, state, { owner, startOfOwner }) {
  const written = writesSince(startOfOwner, state).map(([key]) => key)
  const item = link.roundReads.filter((key) => key === 'item')
  return [...Object.keys(owner.keys), ...item, ...written, ...(link.collect ? [link.collect.from] : [])]
}

/** An inline step counts as its class. */
function classesIn(step, owner) {
  const Class = step.kind === 'class' ? step : owner
  return [Class, ...stepsOf(step).flatMap((inner) => classesIn(inner, Class))]
}

function keysReadBy(step, owner) {
  const Class = step.kind === 'class' ? step : owner
  const readIn = (link) =>
    stepsOf(link).flatMap((inner) => {
      const keys = keysReadBy(inner, Class)
      return inner === link.step ? [...keys, ...outerNames(link, keys)] : keys
    })
  return [...inputsOf(Class), ...(step.chain?.links.flatMap(readIn) ?? [])]
}

const outerNames = (link, keys) => (link.verb === 'isolate' ? ['items', ...Object.values(link.receive)] : keys)
