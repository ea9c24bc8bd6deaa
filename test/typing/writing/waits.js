// The verbs of stored runs, as `{ code, effect, name? }`.
import { condition } from './code.js'
import { list, object, objectOf, quoted } from './draft.js'
import { keysAs, NOTHING, oneOf, perhaps, SURE, withReasons } from './model.js'
import { aside, handlerStep } from './options.js'
import { newOrder, target } from './steps.js'
import { backgroundSteps, finish } from './verbs.js'

const contractsOf = (at, keys) =>
  objectOf(
    keys.map((key) => target(at, key)),
    () => 'aNumber',
  )

function waitFor(at) {
  const { draft } = at
  const { wanted } = newOrder(at, { takesAs: false }).order
  const form = draft.weighted({ one: 4, guarded: 1, all: 1, any: 1 })
  const isAlone = form === 'one' || form === 'guarded'
  const names = Array.from({ length: isAlone ? 1 : 2 }, () => draft.fresh('signal'))
  draft.signals.push(...names.map((name) => ({ name, keys: wanted, isAlone })))
  const awaited = {
    one: () => quoted(names[0]),
    guarded: () => `['${names[0]}', () => true]`,
    all: () => object({ all: list(names) }),
    any: () => object({ any: list(names) }),
  }[form]()
  const options = { provide: contractsOf(at, wanted) }
  const brought = { ...NOTHING, gives: keysAs(SURE, wanted) }
  let effect = form === 'any' ? perhaps(brought) : brought
  if (draft.chance(0.6)) options.timeout = "'2h'"
  if (options.timeout && draft.chance(0.7)) {
    const made = handlerStep(aside(at, 'handler'), {
      wanted: draft.chance(0.5) ? wanted : [],
      provide: [],
      isOnTimeout: true,
    })
    options.onTimeout = made.code
    effect = oneOf([effect, made])
  }
  if (draft.chance(0.3)) options.reminder = object({ after: "'1h'", run: handlerStep(aside(at, 'handler')).code })
  return finish(at, 'waitFor', [awaited], options, effect)
}

/** A job, and the wait for its answer. */
function job(at) {
  const { draft } = at
  const [signal, key] = [quoted(draft.fresh('signal')), draft.fresh('k')]
  const steps = backgroundSteps({ ...at, canPutOff: false }, [key])
  // In an open class, an inline step of the job might write any key.
  const listed = !at.owner.isOpen && draft.slips('a job does not give what its wait lists') ? [key, 'ghost'] : [key]
  const start = draft.verb('async', steps.code, { continueFrom: signal })
  const code = start + draft.verb('waitFor', signal, { provide: contractsOf(at, listed) })
  return { code, effect: withReasons({ ...NOTHING, gives: keysAs(SURE, [key]) }, steps.reasons) }
}

function handoffTo(at) {
  const { draft } = at
  const name = draft.fresh('signal')
  draft.signals.push({ name, keys: [], isAlone: true })
  const start = draft.verb('handoffTo', "'partner'", { via: '{ send() {} }', continueFrom: quoted(name) })
  return { code: start + draft.verb('waitFor', quoted(name)), effect: NOTHING }
}

function sleep(at) {
  const duration = at.draft.chance(0.5) ? "'1h'" : condition(at, 'kit.soon()')
  return { code: at.draft.verb('sleep', duration), effect: NOTHING }
}

const checkpoint = ({ draft }) => ({ code: draft.verb('checkpoint'), effect: NOTHING })

export const WAITS = { waitFor, job, handoffTo, sleep, checkpoint }
