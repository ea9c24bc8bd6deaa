import { causeText, inputsOf, partsOf, stepsOf } from '../scenarios/vocabulary.js'
import { runChain, runStep } from './chains.js'
import { applied, newState, raise, valuesOf } from './state.js'

const STATUS_OF = { fail: 'failure', cancel: 'cancelled', terminate: 'terminated', waiting: 'waiting' }

/** What each call of a prepared scenario should give, by the rules in the docs, and which features took effect where. */
export function predict({ flow, calls }) {
  const memory = { tries: new Map(), cache: new Map() }
  const hasStandIns = partsOf(flow).some(({ standIn }) => standIn)
  const isStored = waitsIn(flow)
  return calls.map((call, number) => {
    const logs = { main: [], background: [] }
    const outcome = {
      logs,
      reported: [],
      rollbackErrors: [],
      recovered: new Map(),
      inDoubt: new Set(),
      timeouts: 0,
      effects: [],
      rules: [],
    }
    const isReplacing = hasStandIns && call.replaces
    // A class adds `owner`, `startOfOwner` and `configured`; a link adds its `site`; and some add `loans` or `recovering`.
    const scope = {
      root: flow,
      call,
      number,
      isReplacing,
      isStored,
      memory,
      outcome,
      runStep,
      runChain,
      log: logs.main,
      rounds: [],
      loans: [],
      site: {},
    }
    const state = newState(admittedParams(flow, call.params))
    if (flow.isBorrowing && isPicky(flow)) applied('borrowed params', scope)
    if (isReplacing && lacksService(flow, false) !== lacksService(flow, true)) applied('services of a stand-in', scope)
    const isRefused = !call.db && lacksService(flow, isReplacing)
    if (isReplacing && call.hasStrayStandIn && !isRefused) outcome.reported.push('unused_stand_in')
    const ending = isRefused ? raise(state, 'missing_service') : runStep(flow, state, scope)
    return { expected: summaryOf(ending, state, outcome), effects: outcome.effects, rules: outcome.rules }
  })
}

const waitsIn = (step) => Boolean(step.chain?.links.some((link) => link.pauses || stepsOf(link).some(waitsIn)))

/** A strict class, or one with an object schema, drops the params that it does not declare. */
const isPicky = ({ keys, strict, objectSchema }) => keys && (strict || objectSchema)

function admittedParams(flow, params) {
  const takers = flow.isBorrowing ? [flow, flow.chain.links[0].step] : [flow]
  const isTaken = (key) => !isPicky(flow) || takers.some((Class) => inputsOf(Class).includes(key))
  return Object.fromEntries(Object.entries(params).flatMap(([key, value]) => (isTaken(key) ? [[key, { value }]] : [])))
}

/** Whether a class `dependsOn` the service, and neither it nor one around it has it. */
function lacksService(step, isReplacing) {
  if (step.env) return false
  if (isReplacing && step.standIn) return lacksService(step.standIn, isReplacing)
  return Boolean(step.dependsOn) || stepsOf(step).some((inner) => lacksService(inner, isReplacing))
}

function summaryOf(ending, state, { logs, reported, rollbackErrors, recovered, inDoubt }) {
  const ran = (heard) => ({
    log: logs.main,
    background: logs.background.toSorted(),
    reported: heard.map(causeText).sort(),
  })
  if (ending === 'throw')
    return {
      ...ran([...reported, ...rollbackErrors, ...Array(inDoubt.size).fill('in_doubt')]),
      thrown: causeText(state.thrown),
    }
  if (ending === 'waiting') return { ...ran(reported), status: 'waiting' }
  return {
    ...ran(reported),
    status: STATUS_OF[ending] ?? 'success',
    context: valuesOf(state.context),
    errors: state.errors,
    code: ending === 'fail' ? state.code : undefined,
    rollbackErrors,
    recovered: [...recovered.values()],
    stepsInDoubt: inDoubt.size,
  }
}
