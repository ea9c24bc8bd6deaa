// What a legal program may have, part by part. `prepare` applies these.
import { KEYS, keysWith, partsOf, STORED_VERBS, stepsOf } from './vocabulary.js'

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
  const works = partsOf(Class.chain).flatMap(({ work }) => work || [])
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
  if (['async', 'job', 'each'].includes(link.verb)) return stored
  const classes = stepsOf(link).filter(({ kind }) => kind === 'class')
  return [...stored, ...classes.flatMap((Class) => keysWith(Class, 'provide'))]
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
