import { causeText, firstPlaces, hasTransaction, partsOf, stepsOf } from '../scenarios/vocabulary.js'
import { runPutOff } from './after-success.js'
import { runChain, runStep } from './chains.js'
import { outputOf, withParamsMarked } from './contracts.js'
import { noteStandIns } from './direct-calls.js'
import { admittedParams, isPicky } from './params.js'
import { lacksService } from './services.js'
import { applied, isGood, messagesOf, newState, raise, STATUS_OF, tookEffect, valueAt, valuesOf } from './state.js'
import { save } from './stored-verbs.js'
import { newClock, runToEnd } from './time.js'
import { NOTHING_LENT } from './transactions.js'

/** What each call of a prepared scenario should give, by the rules in the docs, and which features took effect where. */
export function predict({ flow, calls }) {
  const memory = { tries: new Map(), starts: new Map(), cache: new Map(), followers: new Map() }
  const standIns = partsOf(flow).flatMap(({ standIn }) => standIn || [])
  const hasDatabase = hasTransaction(flow)
  const isStored = isStoredFlow(flow)
  return calls.map((call, number) => {
    const logs = { main: [], background: [] }
    const outcome = {
      logs,
      keys: [],
      timesUndone: new Map(),
      rows: [],
      hasDatabase,
      unusedStandIns: new Set(standIns),
      reported: [],
      rollbackErrors: [],
      heardFromJobs: [],
      givenToCaller: 0,
      recovered: new Map(),
      inDoubt: new Set(),
      // `onError` has heard of these from the jobs.
      doubtsOfJobs: new Set(),
      listedLater: { rollbackErrors: [], doubts: 0 },
      outbox: new Set(),
      runner: 'caller',
      effects: [],
      rules: [],
    }
    const isReplacing = standIns.length > 0 && call.replaces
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
      generations: [],
      givenKeys: [],
      ...NOTHING_LENT,
      site: {},
    }
    const state = newState(withParamsMarked(flow, admittedParams(flow, call.params)))
    if (flow.isBorrowing && isPicky(flow)) applied('borrowed params', scope)
    if (isReplacing && lacksService(flow, false) !== lacksService(flow, true)) applied('services of a stand-in', scope)
    const isRefused = !call.db && lacksService(flow, isReplacing)
    if (isReplacing && call.hasStrayStandIn && !isRefused) outcome.reported.push('unused_stand_in')
    const ending = isRefused ? raise(state, 'missing_service') : runToEnd(scope.clock, runStep(flow, state, scope))
    if (isGood(ending) || ending === 'terminate') save(outcome)
    if (isGood(ending)) runToEnd(scope.clock, runPutOff(state))
    noteStandIns(flow, outcome)
    if (isReplacing && !isRefused) outcome.reported.push(...Array(outcome.unusedStandIns.size).fill('unused_stand_in'))
    if (flow.picked) tookEffect('.provide', scope)
    return { expected: summaryOf(flow, ending, state, outcome), effects: outcome.effects, rules: outcome.rules }
  })
}

const isStoredFlow = (step) =>
  Boolean(step.chain?.links.some((link) => link.needsStore || stepsOf(link).some(isStoredFlow)))

function summaryOf(flow, ending, state, outcome) {
  const { picked } = flow
  const { logs, reported, rollbackErrors, recovered, inDoubt, doubtsOfJobs, runner, heardFromJobs, givenToCaller } =
    outcome
  const notGiven = runner === 'worker' ? rollbackErrors.slice(givenToCaller) : rollbackErrors
  const unheard = notGiven.filter((error) => !heardFromJobs.includes(error))
  const problems = [...unheard, ...Array(inDoubt.size).fill('in_doubt')]
  const ran = (heard) => ({
    log: logs.main,
    keys: firstPlaces(outcome.keys),
    rows: outcome.hasDatabase ? outcome.rows.toSorted() : [],
    background: logs.background.toSorted(),
    reported: heard.map(causeText).sort(),
  })
  if (ending === 'throw' && runner === 'caller')
    return { ...ran([...reported, ...problems]), thrown: causeText(state.thrown) }
  if (ending === 'waiting') return { ...ran(reported), status: 'waiting' }
  // What a worker has ended is read from the store, when the steps after its success have run.
  const later = runner === 'worker' ? outcome.listedLater : { rollbackErrors: [], doubts: 0 }
  return {
    // `onError` hears of what no caller gets.
    ...ran(runner === 'worker' ? [...reported, ...problems, ...(ending === 'throw' ? [state.thrown] : [])] : reported),
    status: STATUS_OF[ending] ?? 'success',
    context: valuesOf(state.context),
    output: isGood(ending) ? outputOf(flow, state) : undefined,
    errors: messagesOf(state),
    errorCodes: state.errors.map(({ code }) => code),
    code: { fail: state.code, throw: 'failed' }[ending],
    invalid: ending === 'fail' && state.code === 'invalid',
    picked: picked ? picked.map((key) => valueAt(state.context, key)) : undefined,
    rollbackErrors: [...rollbackErrors, ...later.rollbackErrors].sort(),
    recovered: [...recovered.values()],
    stepsInDoubt: inDoubt.size + doubtsOfJobs.size + later.doubts,
  }
}
