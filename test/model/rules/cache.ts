import { inputsOf, partsOf, stepsOf } from '../scenarios/vocabulary.js'
import {
  applied,
  interruption,
  isGood,
  now,
  openTransaction,
  read,
  serviceIn,
  tookEffect,
  valueAt,
  write,
  writesSince,
} from './state.js'
import { isAborted, unlessAborted } from './time.js'

export function* cached(link, state, scope, run) {
  const key = JSON.stringify([link.id, keyOf(link, state, scope)])
  let entry = lookUp(link, key, scope)
  if (scope.isReplacing) {
    if (entry) wasFound(link, scope)
    return yield* run(state, scope)
  }
  // Concurrent equal calls share one run.
  const { followers } = scope.memory
  while (!entry && followers.has(key) && !isAborted(scope)) {
    entry = yield* unlessAborted(scope, (wake) => followers.get(key).push(wake))
  }
  const interrupted = interruption(state, scope)
  if (interrupted) state.wasHit = true
  return interrupted ?? (entry ? hit(link, entry, state, scope) : yield* fill(link, key, state, scope, run))
}

/** A `ttl` is counted in calls, which are an epoch apart. */
function lookUp(link, key, scope) {
  const entry = scope.memory.cache.get(key)
  const hasExpired = entry && scope.number - entry.scope.number > (link.cache.ttl || Infinity)
  if (!hasExpired && !entry?.isEvicted) return entry
  for (const where of [entry.scope, scope]) tookEffect(hasExpired ? 'cache.ttl' : 'cache.max', where)
  return undefined
}

function* fill(link, key, state, scope, run) {
  const { cache, followers } = scope.memory
  const start = now()
  const before = { undos: state.undos.length, errors: state.errors.length, hasRecovered: state.hasRecovered }
  state.hasRecovered = false
  followers.set(key, [])
  const ending = yield* run(state, scope)
  const { value, code, thrown, hasRecovered } = state
  state.hasRecovered ||= before.hasRecovered
  const outcome = { value, code, thrown }
  const errors = state.errors.slice(before.errors)
  const entry = { link, scope, ending, outcome, errors, writes: writesSince(start, state), toFill: [...state.toFill] }
  // A hit could neither list a recovery nor put a step off. And what came of an abort is not the step's answer.
  const isWhole = !hasRecovered && !state.undos.slice(before.undos).some(({ afterSuccess }) => afterSuccess)
  const isShared = isWhole && (isGood(ending) || !isAborted(scope))
  for (const wake of followers.get(key)) wake(isShared ? entry : undefined)
  followers.delete(key)
  if (!isGood(ending) || !isWhole) return ending

  // The only `max` is 1, since the docs do not say which entry goes.
  if (link.cache.max) for (const other of cache.values()) other.isEvicted ||= other.link === link
  cache.set(key, entry)
  for (const { cacheKeys } of scope.transactions) cacheKeys.push(key)
  const hasRollbackOption = link.rollback || link.rollbackOn
  if (hasRollbackOption || state.undos.length > before.undos) {
    state.undos.push(() => {
      tookEffect('cache', scope)
      if (hasRollbackOption) applied('cache under a rollback option', scope)
      if (partsOf(stepsOf(link)).some((part) => part.cache)) applied('cache around a cache', scope)
      cache.delete(key)
    })
  }
  return ending
}

function hit(link, entry, state, scope) {
  // What the step did in the run that filled the entry is what a hit stands for.
  for (const where of [entry.scope, scope]) wasFound(link, where)
  if (link.rollback || link.rollbackOn) applied('cache under a rollback option', scope)
  for (const [key, cell] of entry.writes) write(state, key, { ...cell, isFromCache: true })
  for (const key of entry.toFill) state.toFill.add(key)
  state.errors.push(...entry.errors)
  Object.assign(state, entry.outcome, { wasHit: true })
  return entry.ending
}

function wasFound(link, scope) {
  tookEffect('cache', scope)
  if (link.cache.key) tookEffect('cache.key', scope)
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
    params: keys.toSorted().filter((key) => state.context[key]?.param),
    service: needsService && serviceIn(scope),
    transaction: classesIn(step, owner).some(hasOwnTransaction) && openTransaction(scope)?.serial,
  }
}

/** An inline step can read what its class declares, what the steps before it wrote, and what its loop collects. */
function keysOpenTo(link, state, { owner, startOfOwner, givenKeys }) {
  const written = writesSince(startOfOwner, state).map(([key]) => key)
  const item = link.roundReads.filter((key) => key === 'item')
  return [...Object.keys(owner.keys), ...item, ...(link.itemKey ? [link.itemKey] : []), ...written, ...givenKeys]
}

const hasOwnTransaction = ({ chain }) =>
  chain?.links.some(
    (link) =>
      link.verb === 'transaction' || stepsOf(link).some((step) => step.kind === 'block' && hasOwnTransaction(step)),
  )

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

const outerNames = (link, keys) =>
  link.verb === 'isolate' ? ['items', ...Object.values(link.receive), ...(link.params ? [link.params.key] : [])] : keys
