import { view } from '../scenarios/vocabulary.js'
import { isAborted } from './time.js'

/**
 * The model is recursive, and copies its context at will. Each rule takes a part, a `state` and a `scope`, and returns how
 * the part ended: `ok`, a verb of `flow`, `throw`, or `waiting`. A rule that runs steps is a generator: see time.ts.
 *
 * The state is what steps change. Its `context` holds a cell for each key:
 *
 * | field | meaning |
 * | --- | --- |
 * | `value` | the key's value |
 * | `time` | when it was written |
 * | `parsedBy` | the schema whose output it is |
 * | `input` | what that schema was given |
 * | `param` | the name of the caller's param that it is, if an output has that name too |
 * | `isDefault` | it is a default that no step has changed |
 * | `isFromCache` | a hit wrote it |
 * | `isUpdate` | it was made from a default, or by code that had found the key missing |
 *
 * `foundMissing` has the keys that code read while they were missing, and `toFill` those that a `whenMissing` found so.
 *
 * The scope is what a part hands down to its steps: see `predict`.
 */
export const newState = (context) => ({
  context: { ...context },
  errors: [],
  undos: [],
  foundMissing: new Set(),
  toFill: new Set(),
})

export const fork = (state, context = state.context) => ({ ...newState(context), value: state.value })

export const isGood = (ending) => ['ok', 'skipRest', 'succeed'].includes(ending)

export const STATUS_OF = { throw: 'failure', fail: 'failure', cancel: 'cancelled', terminate: 'terminated' }

export const valueAt = (context, key) => context[key]?.value

export const valuesOf = (context) => Object.fromEntries(Object.entries(context).map(([key, { value }]) => [key, value]))

let time = 0

export const now = () => ++time

export function write(state, key, cell) {
  const old = state.context[key]
  const isUpdate = cell.isUpdate || old?.isUpdate || old?.isDefault
  state.context = { ...state.context, [key]: { ...cell, isUpdate, time: now() } }
}

/** Puts a cell in place, or takes the key away, without it counting as a write. */
export function put(state, key, cell) {
  const { [key]: _, ...others } = state.context
  state.context = cell ? { ...others, [key]: cell } : others
}

/** The `[key, cell]` pairs that were written after a time. */
export const writesSince = (start, { context }) => Object.entries(context).filter(([, cell]) => cell.time > start)

/** Takes over all that a fork did, but for its writes. */
export function joinOutcome(state, forked) {
  state.errors.push(...forked.errors)
  state.undos.push(...forked.undos)
  state.hasRecovered ||= forked.hasRecovered
  for (const key of forked.foundMissing) state.foundMissing.add(key)
  for (const key of forked.toFill) state.toFill.add(key)
  Object.assign(state, { thrown: forked.thrown, code: forked.code, value: forked.value })
}

export function join(state, forked) {
  joinOutcome(state, forked)
  state.context = forked.context
}

/** Runs the pending rollbacks past a mark, last first. `stopped` is the scope of the chain that is being left, if one is. */
export function rollBack(state, mark = 0, stopped) {
  for (const undo of state.undos.splice(mark).reverse()) undo(stopped)
}

/** Throws one of the library's own errors. */
export function raise(state, code, facts) {
  state.thrown = Object.assign(new Error(), { code }, facts)
  return 'throw'
}

/** How a part ends in place of starting another step, if its time is up or another arm has stopped the run. */
export function interruption(state, scope) {
  if (!isAborted(scope)) return undefined
  if (!scope.timer?.isAborted) return 'cancel'
  state.thrown = scope.timer.error
  return 'throw'
}

/** A key that a class does not take in is `undefined` until one of its own steps has written it. */
export function read(key, state, scope) {
  const { owner, startOfOwner } = scope
  const cell = state.context[key]
  const isItem = key === 'item' || key === scope.itemKey
  const isTakenIn =
    !owner.keys || isItem || scope.givenKeys.includes(key) || ['receive', 'mutate'].includes(owner.keys[key]?.role)
  if (cell?.value === undefined) state.foundMissing.add(key)
  if (owner.keys?.[key]?.role === 'provide' && !(cell?.time > startOfOwner)) applied('unwritten output', scope)
  return isTakenIn || cell?.time > startOfOwner ? cell?.value : undefined
}

export const see = (reads, state, scope) => view(reads, (key) => read(key, state, scope))

/** What is lent wins over the call's service, and that over those of classes, the outermost first. */
export const serviceIn = (scope) =>
  scope.loans.findLast(({ isOver }) => !isOver)?.db ?? scope.call.db ?? scope.configured

export function note(label, reads, state, scope) {
  const transaction = openTransaction(scope)
  const rows = transaction?.rows ?? scope.outcome.rows
  rows.push(label)
  scope.log.push(`${label} ${see(reads, state, scope)} db=${serviceIn(scope)}${transaction?.name ?? ''}`)
}

export const openTransaction = ({ transactions }) => transactions.findLast(({ stage }) => stage === 'open')

/** An idempotency key goes by the step, its rounds, and how often it and the steps around it had been rolled back. */
export function noteKey(label, { log, outcome, rounds, generations }) {
  if (log === outcome.logs.main) outcome.keys.push(`${label} in ${rounds} after ${generations}`)
}

export const addError = (state, message, code) => state.errors.push({ message, code })

export const messagesOf = ({ errors }) => errors.map(({ message }) => message)

/** Records that a feature made a difference at the link that is running. */
export function tookEffect(feature, { site, outcome }) {
  outcome.effects.push({ feature, site })
}

/** Records where a rule that some release broke came into play. test/compatibility allows a difference only from there on. */
export function applied(rule, { outcome }) {
  outcome.rules.push({ rule, linesBefore: outcome.logs.main.length })
}

export function* inTurn(parts, run) {
  for (const [index, part] of parts.entries()) {
    const ending = yield* run(part, index)
    if (ending !== 'ok') return ending
  }
  return 'ok'
}
