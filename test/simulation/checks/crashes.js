import { inspect, isDeepStrictEqual } from 'node:util'
import { keysOf } from '../contracts.js'
import { isCut, isUndone } from './facts.js'

/** A step in doubt is the promise's only way out. A run that never ends is a breach of its own. */
export function isComparable(world) {
  const [run] = world.goes
  const hasPremise = world.flow.isSteady || isSteadyByChance(world)
  return hasPremise && world.faults.hasStruck && run.ending && run.result?.inDoubt.length === 0
}

/** What is no crash, and rightly changes how a run ends. After a prune the books are gone. */
const MEDDLING = ['early signal', 'codec outage', 'record deleted', 'uid used again']

/** Whether the steps happened to give the same answers each time, and neither time nor a person had a say. */
function isSteadyByChance({ goes, flow, answers, seen, isOperated }) {
  const [{ calls, signals, leases }] = goes
  const wasMeddledWith =
    isOperated ||
    MEDDLING.some((fault) => seen.has(fault)) ||
    (flow.change && seen.has('deployment')) ||
    calls.some(({ verb }) => verb === 'cancelRun') ||
    signals.some(({ hasId }) => !hasId)
  // Here a job has so few attempts that faults can use them up.
  const hasCutJob = leases.some((lease) => lease.isJob && isCut(lease))
  const hasOneEnding = !flow.hasDecoys && !flow.nodes.some(isUnsteady)
  return goes.length === 1 && hasOneEnding && !wasMeddledWith && !hasCutJob && answers.areSteady
}

/** A class with inputs has a default that differs each time, as `params` do. A reminder sends signals of its own. */
function isUnsteady(node) {
  const { at, vice, keeps } = node
  const goesByTime = node.timeout || node.patience || node.remindsAfter
  const mayStopArms = vice || node.mayMiss || node.commitFails || (node.tally && node.concurrency)
  const isInFork = at.forks.length > 0
  return (
    goesByTime || node.hasInputs || node.params || vice === 'kill' || keeps === 'socket' || (isInFork && mayStopArms)
  )
}

/** Promise 11: a run that met faults ends as the same run does with none. */
export function compare(world, calm) {
  const [run] = world.goes
  const [twin] = calm.goes
  if (!twin.ending) return world.breach(run, 'run never ends', 'it does not with no faults', calm)
  const [got, expected] = [endingOf(run, world), endingOf(twin, calm)]
  world.saw(world.flow.isSteady ? 'compared' : 'compared by chance')
  const isValueRacy = [run, twin].some((one) => hasRacyValue(one, world))
  if (isValueRacy) for (const ending of [got, expected]) ending.value = shapeOf(ending.value, world)
  const parts = Object.keys(expected)
  const part = parts.find((name) => !isDeepStrictEqual(got[name], expected[name]))
  if (!part) return
  const detail = `it has ${differenceOf(got[part], expected[part])}, and with no faults ${differenceOf(expected[part], got[part])}`
  world.breach(run, `a crash changes the ${part}`, detail, calm)
}

function endingOf(run, world) {
  const { status, failure, error, errors, context, value, output, recovered } = run.result
  const isSure = (key) => !run.places.has(key) || !isInRace(run.places.get(key))
  const racyLoops = world.flow.nodes.filter(
    ({ kind, at, isRacy }) => (kind === 'each' || kind === 'repeat') && (isRacy || isInRace({ node: { at } })),
  )
  const isOfRacyLoop = (key) => racyLoops.some(({ id }) => [`tally${id}`, `gifts${id}`, `round${id}`].includes(key))
  // What an isolated loop has collected is there under the keys of its steps too.
  const isCopy = (key) => key.startsWith(keysOf.collected(''))
  const isFilledInFork = (key) =>
    world.flow.nodes.some((node) => node.at.forks.length > 0 && key === keysOf.found(node))
  const keys = Object.keys(context).filter(
    (key) => isSure(key) && !isOfRacyLoop(key) && !isCopy(key) && !isFilledInFork(key),
  )
  return {
    status,
    failure: failure && causeOf(failure),
    errors: [...errors.fullMessages, ...(error ? [error.message] : [])],
    context: Object.fromEntries(keys.map((key) => [key, dataOf(context[key], run.places.get(key)?.node)])),
    value,
    output,
    recoveries: recovered.map(({ step, index, cause, messages }) => ({ step, index, cause: causeOf(cause), messages })),
    effects: effectsOf(run, world),
  }
}

/** It is in a fork where one arm may go wrong, which stops the others wherever they are. */
const isInRace = ({ node }) => node.at.forks[0]?.node.isRacy === true

/** A concurrent loop has the value of the item that ends last, and a `parallel` that stops has those of the arms that have ended. */
function hasRacyValue({ result: { status, value }, places }, { flow }) {
  const isOfItem = (name) => places.get(name)?.node.at.forks.some(({ node }) => node.kind === 'each')
  const hasStoppedInRace = status !== 'success' && flow.nodes.some(({ isRacy }) => isRacy)
  return [value].flat(Infinity).some(isOfItem) || (Array.isArray(value) && hasStoppedInRace)
}

/** However far its arms have come, a `parallel` has a list. Of a concurrent loop's value nothing is sure. */
function shapeOf(value, { flow }) {
  const hasRacingItems = flow.nodes.some(({ kind, concurrency }) => kind === 'each' && concurrency)
  return hasRacingItems || (Array.isArray(value) ? 'a list' : 'no list')
}

/** A reason's details also hold the time, which a crash does change. */
function causeOf(cause) {
  return cause instanceof Error ? cause.message : { code: cause.code, step: cause.step, place: cause.details?.place }
}

function dataOf(entry, node) {
  // A receipt is a key. Code that was renamed before it first ran may have had either version's.
  if (node?.becomes) return { ...entry, receipt: undefined }
  // An `Error` comes back from the store with no stack.
  return entry?.error ? { ...entry, error: entry.error.message } : entry
}

/** For each place, what became of its charges, in order. */
function effectsOf(run, { bank }) {
  const effects = {}
  for (const { place, refunds } of bank.chargesOf(run)) {
    const { job } = place.node.at
    // A job runs beside its run. How far it has come when the run stops, and how often it was tried, is a matter of time.
    if (isInRace(place) || (job && (refunds.length > 0 || (isUndone(run) && !job.at.handler)))) continue
    effects[place.name] = [...(effects[place.name] ?? []), refunds.length > 0 ? 'refunded' : 'stands']
  }
  return effects
}

function differenceOf(own, other) {
  const areRecords = [own, other].every((one) => one?.constructor === Object)
  const differing = areRecords && Object.entries(own).filter(([key, value]) => !isDeepStrictEqual(value, other[key]))
  return inspect(areRecords ? Object.fromEntries(differing) : own, {
    depth: 4,
    breakLength: Infinity,
    maxStringLength: 80,
  })
}
