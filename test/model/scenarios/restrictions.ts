// What a legal program may have, part by part. `prepare` applies these.
import { inputsOf, KEYS, keysWith, outputsOf, partsOf, STORED_VERBS, stepsOf, takes } from './vocabulary.js'

export const needsWorker = ({ verb, deadline, reminder }) => ['sleep', 'job'].includes(verb) || deadline || reminder

export function standInForStoredVerb(link, { mayPause, mayHandOff }) {
  const isAllowed = link.verb === 'handoffTo' ? mayHandOff : mayPause
  if (isAllowed || !STORED_VERBS.includes(link.verb)) return
  if (link.verb === 'job') link.verb = 'async'
  else Object.assign(link, { verb: 'waitFor', key: link.key ?? 'a' })
}

/** Drops the options that need another option, a store or a clock, and lack it. */
export function dropIdleOptions(link, { hasClock }) {
  if (link.verb === 'waitFor' && !link.pauses) Object.assign(link, { deadline: false, reminder: false })
  if (!link.deadline) link.onTimeout = false
  if (link.retry?.delay && !hasClock) link.retry.delay = undefined
  // When the rollbacks of a step that overruns empty a cache depends on when the background started.
  link.overruns &&= !partsOf(link.steps).some(({ cache }) => cache)
  link.max ??= 3
}

export const inheritedFirst = (keys) =>
  Object.fromEntries(Object.entries(keys).sort(([, one], [, other]) => !one.isInherited - !other.isInherited))

/** Only the keys that the fallback of an `.isolate` is known to have cross its maps, so its steps are all inline. */
export function keepToOwnKeys(Class) {
  Class.standIn = false
  if (!Class.chain) return
  const works = partsOf(Class.chain).flatMap(({ work }) => (work ? { ...work, callee: false } : []))
  const links = [...works.slice(0, 2), { key: 'a' }].map((work) => ({ verb: 'then', step: { kind: 'function', work } }))
  Class.chain = { ...Class.chain, links }
}

/** An object schema takes the place of the contracts of the keys that a class receives. */
export function prepareObjectSchema(Class) {
  const keys = keysWith(Class, 'receive').filter((key) => KEYS.includes(key))
  if (keys.length === 0 || !Class.objectSchema) {
    Class.objectSchema = false
    return
  }
  Class.objectSchema.keys = keys
  // The message for an unknown key is zod's own.
  Class.objectSchema.onViolation &&= !Class.objectSchema.isStrict
  for (const key of keys) Class.keys[key] = { role: 'receive' }
}

export function dropWritesToReceivedKeys(link, owner) {
  const received = keysWith(owner, 'receive')
  if (received.includes(link.as)) link.as = false
  if (received.includes(link.collect?.into)) link.collect = false
  if (received.includes(link.key)) link.key = 'signal'
  if (link.provide) {
    link.provide = Object.fromEntries(Object.entries(link.provide).filter(([, outer]) => !received.includes(outer)))
  }
}

/** The keys that a link is known to write, and that the later steps of its class may therefore read. */
export function declaredWrites(link) {
  const stored = [link.as, link.collect?.into].filter(Boolean)
  if (link.verb === 'isolate') return [...stored, ...Object.values(link.provide)]
  if (['async', 'job', 'each', 'afterSuccess'].includes(link.verb)) return stored
  const classes = stepsOf(link).filter(({ kind }) => kind === 'class')
  return [...stored, ...classes.flatMap((Class) => keysWith(Class, 'provide'))].filter(
    (key) => key !== link.params?.key,
  )
}

/** What a class with no declarations reads is not known, nor what a group of steps reads, so a cache there needs a `key`. */
export function hasDefaultCacheKey(link, owner) {
  const isKnown = (step, around) => {
    const reader = step.kind === 'class' ? step : around
    return Boolean(reader.keys) && stepsOf(step).every((inner) => isKnown(inner, reader))
  }
  return Boolean(link.step) && link.step.kind !== 'block' && isKnown(link.step, owner)
}

/** `static perform = Lender.perform.then(…)` is a chain with one link, to a class that has all the steps. */
export function prepareBorrowing(Class, { lendsUndeclared }) {
  const lender = Class.chain?.links[0].step
  Class.isBorrowing &&= lender?.kind === 'class' && lender.chain?.links.length > 1 && !Class.subclass && !Class.action
  Class.isBorrowing &&= Boolean(lender.keys) || lendsUndeclared
  if (!Class.isBorrowing) return
  const step = { ...lender, action: false, standIn: false, subclass: false, isBorrowing: false, picked: false }
  Class.chain = { links: [{ verb: 'then', step }] }
}

/** `performSync` and a stored run refuse a cursor. */
export function prepareSource(link, { mayAwait }, { isStored }) {
  // Nothing says whether an item that is being fetched comes before one that has waited for a cache.
  const hasRace = link.concurrency && partsOf(link).some(({ cache }) => cache)
  const mayFetch = mayAwait && !isStored && !hasRace
  if (link.source === 'cursor' && !mayFetch) link.source = 'function'
}

/** A param must be one that the step takes, and that no other option names. */
export function prepareParams(link, { mayAwait }) {
  const { step, params } = link
  if (!params) return
  const named = [link.as, link.itemKey, link.collect?.from, link.collect?.into]
  const mapped = [link.receive, link.provide].flatMap((map) => Object.entries(map ?? {}).flat())
  const isPossible = takes(link.verb, 'params') && step.kind !== 'block'
  const taken = step?.keys ? inputsOf(step) : KEYS
  const free = taken.filter((key) => isPossible && KEYS.includes(key) && ![...named, ...mapped].includes(key))
  if (!free.includes(params.key)) params.key = free[0]
  params.isSlow &&= mayAwait && !link.concurrency
  if (!params.key) link.params = false
}

export function prepareWhenMissing(link, owner) {
  const known = [...link.reads, ...outputsOf(owner)].filter((key) => KEYS.includes(key))
  if (link.whenMissing && !known.includes(link.whenMissing)) link.whenMissing = known[0]
}

/** A stub answers at once. It throws, fails for a reason, or writes every output. */
export function prepareStub(Class) {
  const { work } = Class.standIn
  work.writes = Class.keys ? outputsOf(Class) : [work.key]
  work.reads = Class.keys ? inputsOf(Class) : KEYS
  work.isStub = true
  work.code ||= 'gone'
  if (work.ending !== 'fail') work.ending &&= 'throw'
}
