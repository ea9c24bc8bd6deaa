// The options that many verbs share. Those that hold a step change what the verb does.
import { list, object, quoted } from './draft.js'
import { NOTHING, oneOf, over, perhaps, withReasons } from './model.js'
import { ANY, step } from './steps.js'

const ODDS = 0.1

/** Chosen before the step, since no wait can be under most of them. */
export function choosePolicies(at) {
  const { draft } = at
  const has = Object.fromEntries(['timeout', 'retry', 'cache'].map((name) => [name, draft.chance(ODDS)]))
  has.recover = draft.chance(0.25)
  const canWait = at.canWait && !Object.values(has).includes(true)
  return { has, inside: { ...at, canWait } }
}

/** A place for a step that runs beside the chain's own. */
export function aside(at, role, keys = at.keys) {
  const canPutOff = at.canPutOff && ['fallback', 'put-off step'].includes(role)
  return { ...at, role, keys, canWait: false, canPutOff }
}

/** The policies and a rollback, around a step that was made. Returns the options, and the effect of the whole. */
export function withPolicies(at, has, made, fallback) {
  const { draft } = at
  const hasDefaultKey = made.isLeaf && made.needs.length > 0 && draft.chance(0.5)
  const options = {
    timeout: has.timeout ? "'1w'" : undefined,
    retry: has.retry ? draft.pick(['2', '{ attempts: 2, on: Boom }']) : undefined,
    cache: has.cache ? object({ ttl: "'1m'", key: hasDefaultKey ? undefined : '() => 1' }) : undefined,
    ...(draft.chance(0.2) && rollback(at, made)),
  }
  if (!has.recover) return { options, effect: made }
  const { recover, effect } = recovery(at, made, fallback)
  return { options: { ...options, recover }, effect }
}

/** A rollback sees what its step wrote, but with `rollbackOn: 'start'` the step may not have got that far. */
function rollback(at, made) {
  const isOnStart = at.draft.chance(0.4)
  const keys = over(at.keys, (isOnStart ? perhaps(made) : made).gives)
  const { code } = step(aside(at, 'rollback', keys), { ...ANY, needsClass: made.followsOptions })
  return { rollback: code, rollbackOn: isOnStart ? "'start'" : undefined }
}

function recovery(at, made, fallback) {
  const { draft } = at
  const [code] = made.reasons
  const form = draft.weighted({ always: 2, flag: 2, step: 3, onError: 1, onCode: code && !made.isGroup ? 3 : 0 })
  const other = form === 'always' || form === 'flag' ? NOTHING : fallback(aside(at, 'fallback'))
  const { recover, left } = {
    always: { recover: 'true', left: [] },
    flag: { recover: 'kit.isOn', left: made.reasons },
    step: { recover: other.code, left: [] },
    onError: { recover: object({ on: 'Boom', with: other.code }), left: made.reasons },
    onCode: {
      recover: object({ on: list([code]), with: other.code }),
      left: made.reasons.filter((one) => one !== code),
    },
  }[form]
  if (form === 'flag') draft.halfRecovered.push(...left)
  return { recover, effect: oneOf([{ ...made, reasons: left }, other]) }
}

/** Adds a name and the `on…` handlers. A handler cannot count on what the step that stopped would have written. */
export function withHandlers(at, options, effect) {
  const { draft } = at
  const name = draft.chance(0.25) ? draft.fresh('name') : undefined
  const all = { ...options, name: quoted(name) }
  if (!draft.chance(0.25)) return { options: all, effect, name }
  const keys = over(at.keys, perhaps(effect).gives)
  const handler = handlerStep({ ...aside(at, 'handler', keys), before: at.keys })
  all[draft.pick(['onFailure', 'onCancel', 'onTerminate'])] = handler.code
  return { options: all, effect: withReasons(effect, handler.reasons), name }
}

/** An inline handler is written before the step's keys are known, so it sees only those from `before`. */
export function handlerStep(at, order = ANY) {
  if (at.draft.chance(0.6)) return step(at, { ...order, needsClass: true })
  return step({ ...at, keys: at.before ?? at.keys }, order)
}
