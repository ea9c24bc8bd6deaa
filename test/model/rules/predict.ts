import { causeText, partsOf, stepsOf } from '../scenarios/vocabulary.js'
import { runChain, runStep } from './chains.js'
import { admittedParams, isPicky } from './params.js'
import { applied, isGood, newState, raise, tookEffect, valueAt, valuesOf } from './state.js'
import { save } from './stored-verbs.js'
import { newClock, runToEnd } from './time.js'

const STATUS_OF = {
  throw: 'failure',
  fail: 'failure',
  cancel: 'cancelled',
  terminate: 'terminated',
  waiting: 'waiting',
}

/** What each call of a prepared scenario should give, by the rules in the docs, and which features took effect where. */
export function predict({ flow, calls }) {
  const memory = { tries: new Map(), starts: new Map(), cache: new Map(), followers: new Map() }
  const hasStandIns = partsOf(flow).some(({ standIn }) => standIn)
  const isStored = isStoredFlow(flow)
  return calls.map((call, number) => {
    const logs = { main: [], background: [] }
    const outcome = {
      logs,
      reported: [],
      rollbackErrors: [],
      heardFromJobs: [],
      givenToCaller: 0,
      recovered: new Map(),
      inDoubt: new Set(),
      // `onError` has heard of these from the jobs.
      doubtsOfJobs: new Set(),
      outbox: new Set(),
      runner: 'caller',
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
      clock: newClock(),
      signals: [],
      // Counted for each line of steps, since arms run at once.
      line: { timeouts: 0, brokenOutputs: 0 },
      rounds: [],
      loans: [],
      site: {},
    }
    const state = newState(admittedParams(flow, call.params))
    if (flow.isBorrowing && isPicky(flow)) applied('borrowed params', scope)
    if (isReplacing && lacksService(flow, false) !== lacksService(flow, true)) applied('services of a stand-in', scope)
    const isRefused = !call.db && lacksService(flow, isReplacing)
    if (isReplacing && call.hasStrayStandIn && !isRefused) outcome.reported.push('unused_stand_in')
    const ending = isRefused ? raise(state, 'missing_service') : runToEnd(scope.clock, runStep(flow, state, scope))
    if (isGood(ending) || ending === 'terminate') save(outcome)
    if (flow.picked) tookEffect('.provide', scope)
    return { expected: summaryOf(flow, ending, state, outcome), effects: outcome.effects, rules: outcome.rules }
  })
}

const isStoredFlow = (step) =>
  Boolean(step.chain?.links.some((link) => link.needsStore || stepsOf(link).some(isStoredFlow)))

/** Whether a class `dependsOn` the service, and neither it nor one around it has it. */
function lacksService(step, isReplacing) {
  if (step.env) return false
  if (isReplacing && step.standIn) return lacksService(step.standIn, isReplacing)
  return Boolean(step.dependsOn) || stepsOf(step).some((inner) => lacksService(inner, isReplacing))
}

function summaryOf(
  { picked },
  ending,
  state,
  { logs, reported, rollbackErrors, recovered, inDoubt, doubtsOfJobs, runner, heardFromJobs, givenToCaller },
) {
  const notGiven = runner === 'worker' ? rollbackErrors.slice(givenToCaller) : rollbackErrors
  const unheard = notGiven.filter((error) => !heardFromJobs.includes(error))
  const problems = [...unheard, ...Array(inDoubt.size).fill('in_doubt')]
  const ran = (heard) => ({
    log: logs.main,
    background: logs.background.toSorted(),
    reported: heard.map(causeText).sort(),
  })
  if (ending === 'throw' && runner === 'caller')
    return { ...ran([...reported, ...problems]), thrown: causeText(state.thrown) }
  if (ending === 'waiting') return { ...ran(reported), status: 'waiting' }
  return {
    // `onError` hears of what no caller gets.
    ...ran(runner === 'worker' ? [...reported, ...problems, ...(ending === 'throw' ? [state.thrown] : [])] : reported),
    status: STATUS_OF[ending] ?? 'success',
    context: valuesOf(state.context),
    errors: state.errors,
    code: { fail: state.code, throw: 'failed' }[ending],
    invalid: ending === 'fail' && state.code === 'invalid',
    picked: picked ? picked.map((key) => valueAt(state.context, key)) : undefined,
    rollbackErrors: rollbackErrors.toSorted(),
    recovered: [...recovered.values()],
    stepsInDoubt: inDoubt.size + doubtsOfJobs.size,
  }
}
