import { inputsOf, KEYS, keysWith, outputsOf, partsOf, stepsOf } from './vocabulary.js'

/**
 * Makes a legal program of a generated scenario, by dropping what cannot be where it is. It numbers the parts, and lists in `reads`
 * the keys that each piece of user code may read. Any part of a scenario can thus be left out, which is how one is shrunk.
 *
 * `mode` is `{ isAsync, isStored }`. Without the first nothing awaits, and without the second a wait is a step that writes its key.
 */
export function prepare(scenario, mode) {
  const flow = copy(scenario.flow)
  let count = 0
  // Middleware and a store await at every step, so under them nothing runs side by side.
  const alwaysAwaits = mode.isWatched || mode.isStored

  const readsAt = ({ owner, ownKeys, hasItem }) => {
    if (!owner.keys) return [...KEYS, 'item']
    return [...new Set([...inputsOf(owner), ...(scenario.readsOwnKeys ? ownKeys : []), ...(hasItem ? ['item'] : [])])]
  }

  function prepareWork(work, place) {
    work.id = count++
    if (place.owner.keys) {
      const outputs = outputsOf(place.owner)
      work.key = outputs.includes(work.key) ? work.key : outputs[0]
      const isInput = inputsOf(place.owner).includes(work.key)
      work.isBlind ||= !isInput
    }
    work.reads = readsAt(place).filter((key) => !(work.isBlind && key === work.key))
    work.isSlow &&= place.mayAwait
    if (work.ending === 'hang' && !(place.mayAwait && place.hasTimeout)) work.ending = 'throw'
  }

  function prepareClass(Class, outer) {
    const place = { ...outer, owner: Class, ownKeys: [], hasItem: false, allowsMethods: true }
    if (Class.keys) Class.keys.items = { role: 'receive', isInherited: true }
    prepareObjectSchema(Class)
    if (Class.subclass) Class.keys &&= inheritedFirst(Class.keys)
    prepareBorrowing(Class)
    Class.env &&= `own ${Class.id}`
    for (const declaration of Object.values(Class.keys ?? {})) declaration.default &&= `default ${Class.id}`
    // A named action is always a chain.
    if (Class.action && Class.work) {
      Class.chain = { links: [{ verb: 'then', step: { kind: 'method', work: Class.work } }] }
      Class.work = false
    }
    Class.reads = readsAt(place)
    if (!outer.allowsStandIns) Class.standIn = false
    if (Class.standIn) {
      place.allowsStandIns = false
      // A stand-in is held to the original's declarations.
      const { keys, objectSchema, strict } = Class
      Object.assign(Class.standIn, copy({ keys, objectSchema, strict, action: false }))
      prepareStep(Class.standIn, { ...place, allowsMethods: false })
    }
    if (Class.work) prepareWork(Class.work, place)
    else prepareChain(Class.chain, place)
  }

  function prepareStep(step, place) {
    step.id = count++
    if (step.kind === 'method' && !place.allowsMethods) step.kind = 'function'
    if (step.kind === 'class') prepareClass(step, place)
    else if (step.kind === 'block') prepareChain(step.chain, place)
    else prepareWork(step.work, place)
  }

  function prepareChain(chain, place) {
    chain.id = count++
    chain.reads = readsAt(place)
    let { ownKeys } = place
    for (const link of chain.links) {
      prepareLink(link, { ...place, ownKeys })
      ownKeys = [...ownKeys, ...declaredWrites(link)]
    }
  }

  function prepareLink(link, outer) {
    // In an async call, a wrapper always awaits.
    if (link.verb === 'around' && mode.isAsync && !outer.mayAwait) link.verb = 'branch'
    const { verb } = link
    if (alwaysAwaits) Object.assign(link, { concurrency: false, isInTurn: verb === 'parallel' })
    const isSideBySide = Boolean(link.concurrency) || verb === 'async' || (verb === 'parallel' && !link.isInTurn)
    const cannotBeSaved = link.retry || link.timeout || link.cache || link.recover
    const place = {
      ...outer,
      hasItem: outer.hasItem || verb === 'each',
      hasTimeout: outer.hasTimeout || Boolean(link.timeout),
      // The model has no scheduler, so what runs side by side must not await.
      mayAwait: outer.mayAwait && !isSideBySide,
      mayPause: outer.mayPause && !isSideBySide && !cannotBeSaved && !['parallel', 'around'].includes(verb),
      allowsMethods: outer.allowsMethods && !isSideBySide && verb !== 'parallel',
      // An inner timeout always comes first, however often its step is run.
      limit: outer.limit / (link.timeout ? 100 : 1),
    }
    link.id = count++
    link.reads = readsAt(outer)
    link.roundReads = readsAt(place)
    link.timeout &&= place.limit
    link.pauses = verb === 'waitFor' && outer.mayPause
    dropWritesToReceivedKeys(link, outer.owner)
    if (verb === 'isolate' && link.step.kind !== 'class') link.step = { kind: 'class', work: link.step.work }
    if (verb === 'isolate' && link.recover?.with?.keys) keepToOwnKeys(link.recover.with)
    for (const step of stepsOf(link)) {
      const isTimed = step !== link.otherwise && step !== link.recover?.with
      // Only one step has the option `action` to itself.
      if (step !== link.step) step.action = false
      prepareStep(step, isTimed ? place : { ...place, hasTimeout: outer.hasTimeout })
    }
    if (!link.rollback && !link.step?.rollback) link.rollbackOn = false
    if (link.cache && !link.cache.key && !hasDefaultCacheKey(link, outer.owner)) link.cache.key = 'items'
    if (link.cache?.key && !link.reads.includes(link.cache.key)) link.cache.key = 'items'
  }

  flow.action = false
  prepareStep(flow, { mayAwait: mode.isAsync, mayPause: mode.isStored, allowsStandIns: true, limit: 1e12 })
  return { ...scenario, flow, mode }
}

/** Much quicker than `structuredClone`. */
function copy(value) {
  if (Array.isArray(value)) return value.map(copy)
  if (Object(value) !== value) return value
  const copied = {}
  for (const field in value) copied[field] = copy(value[field])
  return copied
}

const inheritedFirst = (keys) =>
  Object.fromEntries(Object.entries(keys).sort(([, one], [, other]) => !one.isInherited - !other.isInherited))

/** Only the keys that the fallback of an `.isolate` is known to have cross its maps, so its steps are all inline. */
function keepToOwnKeys(Class) {
  Class.standIn = false
  if (!Class.chain) return
  const works = partsOf(Class.chain).flatMap(({ work }) => work || [])
  const links = [...works.slice(0, 2), { key: 'a' }].map((work) => ({ verb: 'then', step: { kind: 'function', work } }))
  Class.chain = { ...Class.chain, links }
}

/** An object schema takes the place of the contracts of the keys that a class receives. */
function prepareObjectSchema(Class) {
  const keys = keysWith(Class, 'receive').filter((key) => KEYS.includes(key))
  if (keys.length === 0 || !Class.objectSchema) {
    Class.objectSchema = false
    return
  }
  Class.objectSchema.keys = keys
  for (const key of keys) Class.keys[key] = { role: 'receive' }
}

function dropWritesToReceivedKeys(link, owner) {
  const received = keysWith(owner, 'receive')
  if (received.includes(link.as)) link.as = false
  if (received.includes(link.collect?.into)) link.collect = false
  if (received.includes(link.key)) link.key = 'signal'
  if (link.provide) {
    link.provide = Object.fromEntries(Object.entries(link.provide).filter(([, outer]) => !received.includes(outer)))
  }
}

/** The keys that a link is known to write, and that the later steps of its class may therefore read. */
function declaredWrites(link) {
  const stored = [link.as, link.collect?.into].filter(Boolean)
  if (link.verb === 'isolate') return [...stored, ...Object.values(link.provide)]
  if (['async', 'each'].includes(link.verb)) return stored
  const classes = stepsOf(link).filter(({ kind }) => kind === 'class')
  return [...stored, ...classes.flatMap((Class) => keysWith(Class, 'provide'))]
}

/** What a class with no declarations reads is not known, nor what a group of steps reads, so a cache there needs a `key`. */
function hasDefaultCacheKey(link, owner) {
  const isKnown = (step, around) => {
    const reader = step.kind === 'class' ? step : around
    return Boolean(reader.keys) && stepsOf(step).every((inner) => isKnown(inner, reader))
  }
  return Boolean(link.step) && link.step.kind !== 'block' && isKnown(link.step, owner)
}

/** `static perform = Lender.perform.then(…)` is a chain with one link, to a class that has all the steps. */
function prepareBorrowing(Class) {
  const lender = Class.chain?.links[0].step
  Class.isBorrowing &&= lender?.kind === 'class' && lender.chain?.links.length > 1 && !Class.subclass && !Class.action
  // What a lender with no declarations takes is a rule of its own, which test/dsl/inherited-chains.test.ts has.
  Class.isBorrowing &&= Boolean(lender.keys)
  if (!Class.isBorrowing) return
  const step = { ...lender, action: false, standIn: false, subclass: false, isBorrowing: false }
  Class.chain = { links: [{ verb: 'then', step }] }
}
