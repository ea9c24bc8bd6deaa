import {
  declaredWrites,
  dropIdleOptions,
  dropWritesToReceivedKeys,
  hasDefaultCacheKey,
  inheritedFirst,
  keepToOwnKeys,
  needsWorker,
  prepareBorrowing,
  prepareObjectSchema,
  prepareParams,
  prepareSource,
  prepareStub,
  prepareWhenMissing,
  standInForStoredVerb,
} from './restrictions.js'
import { AGES, inputsOf, KEYS, outputsOf, partsOf, STORED_VERBS, stepsOf } from './vocabulary.js'

const WRAPPERS = ['around', 'transaction']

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

  const readsAt = ({ owner, ownKeys, hasItem, givenKeys }) => {
    if (!owner.keys) return [...KEYS, 'item']
    return [
      ...new Set([
        ...inputsOf(owner),
        ...(scenario.readsOwnKeys ? ownKeys : []),
        ...(hasItem ? ['item'] : []),
        ...givenKeys,
      ]),
    ]
  }

  function prepareWork(work, place) {
    work.id = count++
    if (place.owner.keys) {
      const outputs = outputsOf(place.owner)
      work.key = outputs.includes(work.key) ? work.key : outputs[0]
      const isInput = inputsOf(place.owner).includes(work.key)
      work.isBlind ||= !isInput
    }
    if (work.key === place.itemKey || place.isReminder) work.key = false
    work.reads = readsAt(place).filter((key) => !(work.isBlind && key === work.key))
    work.isSlow &&= place.mayAwait
    work.turns &&= place.hasClock && work.turns
    work.logsTime = scenario.interleaves && place.hasClock
    if (place.isReminder && work.ending && work.ending !== 'fail') work.ending = 'throw'
    if (work.ending === 'hang' && !((place.mayAwait || work.logsTime) && place.hasTimeout)) work.ending = 'throw'
    if (work.callee) prepareCall(work, place)
  }

  function prepareCall(work, place) {
    work.awaitsCall = place.mayAwait
    work.callee.action = false
    prepareStep(work.callee, {
      ...place,
      hasClock: place.hasClock && work.awaitsCall,
      mayPause: false,
      mayHandOff: false,
      // Whether it is unused when the call ends depends on how far the background has come.
      allowsStandIns: place.allowsStandIns && !place.isInBackground,
      // No other process could find what a direct call leaves to do.
      mayLeaveWork: !mode.isStored,
    })
  }

  function prepareClass(Class, outer) {
    const place = {
      ...outer,
      owner: Class,
      ownKeys: [],
      givenKeys: [],
      hasItem: false,
      itemKey: undefined,
      allowsMethods: true,
    }
    if (Class.keys) Class.keys.items = { role: 'receive', isInherited: true }
    if (!place.mayLeaveWork) Class.rollback = false
    prepareObjectSchema(Class)
    if (Class.subclass) Class.keys &&= inheritedFirst(Class.keys)
    prepareBorrowing(Class, scenario)
    Class.env &&= `own ${Class.id}`
    for (const declaration of Object.values(Class.keys ?? {})) declaration.default &&= `default ${Class.id}`
    // A named action is always a chain.
    if (Class.action && Class.work) {
      Class.chain = { links: [{ verb: 'then', step: { kind: 'method', work: Class.work } }] }
      Class.work = false
    }
    if (!Class.chain) Class.picked = false
    Class.reads = readsAt(place)
    if (!outer.allowsStandIns) Class.standIn = false
    if (Class.standIn) {
      place.allowsStandIns = false
      // A stand-in is held to the original's declarations.
      const { keys, objectSchema, strict } = Class
      Object.assign(Class.standIn, copy({ keys, objectSchema, strict, action: false }))
      prepareStep(Class.standIn, { ...place, allowsMethods: false })
      if (Class.standIn.kind === 'stub') prepareStub(Class)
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
    if (chain.failure?.timeout && !place.hasClock) chain.failure.timeout = false
    let { ownKeys } = place
    for (const link of chain.links) {
      prepareLink(link, { ...place, ownKeys })
      ownKeys = [...ownKeys, ...declaredWrites(link)]
    }
  }

  function prepareLink(link, outer) {
    // In an async call, a wrapper always awaits.
    if (WRAPPERS.includes(link.verb) && mode.isAsync && !outer.mayAwait) link.verb = 'branch'
    if (link.verb === 'afterSuccess' && !(outer.mayPutOff && outer.mayLeaveWork)) link.verb = 'then'
    if (!outer.mayLeaveWork) link.rollback = false
    standInForStoredVerb(link, outer)
    const { verb } = link
    if (alwaysAwaits) Object.assign(link, { concurrency: false, isInTurn: verb === 'parallel' })
    prepareSource(link, outer, mode)
    prepareParams(link, outer)
    const isBackground = verb === 'async' || verb === 'job'
    const isSideBySide = Boolean(link.concurrency) || isBackground || (verb === 'parallel' && !link.isInTurn)
    const isPutOff = verb === 'afterSuccess'
    const cannotBeSaved = link.retry || link.timeout || link.cache || link.recover
    const place = {
      ...outer,
      hasItem: outer.hasItem || (verb === 'each' && !link.itemKey),
      itemKey: link.itemKey || outer.itemKey,
      isInBackground: outer.isInBackground || isBackground,
      hasClock: outer.hasClock && !isBackground,
      givenKeys: link.params ? [...outer.givenKeys, link.params.key] : outer.givenKeys,
      mayHandOff: outer.mayHandOff && !isBackground && !isPutOff,
      mayPutOff: outer.mayPutOff && verb !== 'job',
      // A savepoint there would take back the work of the other arms.
      isArmOfTransaction: outer.isArmOfTransaction || (outer.isInTransaction && (isSideBySide || verb === 'parallel')),
      isInTransaction: outer.isInTransaction || verb === 'transaction',
      hasTimeout: (outer.hasTimeout && !isPutOff) || Boolean(link.timeout),
      // Nothing says how many promises the library awaits, so what runs side by side awaits only the clock.
      mayAwait: outer.mayAwait && !isSideBySide,
      mayPause:
        outer.mayPause && !isSideBySide && !cannotBeSaved && !['parallel', 'afterSuccess', ...WRAPPERS].includes(verb),
      allowsMethods: outer.allowsMethods && !isSideBySide && verb !== 'parallel',
      // An inner timeout always comes first, however often its step is run.
      limit: outer.limit / (link.timeout ? 100 : 1),
    }
    link.id = count++
    link.reads = readsAt(outer)
    link.roundReads = readsAt(place)
    link.paramsReads = readsAt({ ...place, givenKeys: outer.givenKeys })
    prepareWhenMissing(link, outer.owner)
    if (link.commit) link.commit.id = link.id
    if (outer.isArmOfTransaction) link.savepoint = false
    link.timeout &&= place.limit
    link.pauses = verb === 'waitFor' && outer.mayPause
    link.needsStore = verb === 'waitFor' ? link.pauses : STORED_VERBS.includes(verb)
    dropIdleOptions(link, outer)
    dropWritesToReceivedKeys(link, outer.owner)
    if (verb === 'isolate' && link.step.kind !== 'class') link.step = { kind: 'class', work: link.step.work }
    if (verb === 'isolate' && link.recover?.with?.keys) keepToOwnKeys(link.recover.with)
    for (const step of stepsOf(link)) {
      const isTimed = step !== link.recover?.with
      // Only one step has the option `action` to itself.
      if (step !== link.step) step.action = false
      if (step === link.reminder) prepareStep(step, { ...place, isReminder: true, mayPutOff: false })
      else if (step === link.otherwise)
        prepareStep(step, { ...place, hasTimeout: outer.hasTimeout, givenKeys: outer.givenKeys })
      else prepareStep(step, isTimed ? place : { ...place, hasTimeout: outer.hasTimeout })
    }
    if (!link.rollback && !link.step?.rollback) link.rollbackOn = false
    if (link.cache && !link.cache.key && !hasDefaultCacheKey(link, outer.owner)) link.cache.key = 'items'
    if (link.cache?.key && !link.reads.includes(link.cache.key)) link.cache.key = 'items'
  }

  flow.action = false
  const allowed = { mayAwait: mode.isAsync, hasClock: mode.isAsync, mayPause: mode.isStored, mayHandOff: mode.isStored }
  prepareStep(flow, { ...allowed, allowsStandIns: true, mayPutOff: true, mayLeaveWork: true, limit: AGES })
  // A call with stand-ins is left waiting, where the worker of a later call would find it.
  const hasWorker = partsOf(flow).some(needsWorker)
  const calls = scenario.calls.map((call, at, all) =>
    hasWorker && at < all.length - 1 ? { ...call, replaces: false } : call,
  )
  return { ...scenario, flow, calls, mode }
}

/** Much quicker than `structuredClone`. */
function copy(value) {
  if (Array.isArray(value)) return value.map(copy)
  if (Object(value) !== value) return value
  const copied = {}
  for (const field in value) copied[field] = copy(value[field])
  return copied
}
