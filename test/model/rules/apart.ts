import { isGood, rollBack } from './state.js'
import { NOTHING_LENT } from './transactions.js'

/** The scope of steps that are a run of their own: in the background, or after the success. */
export const apartFrom = (scope) => ({
  ...scope,
  ...NOTHING_LENT,
  outcome: { ...scope.outcome, recovered: new Map(), inDoubt: new Set(), rollbackErrors: [] },
  line: { timeouts: 0, brokenOutputs: 0 },
  signals: [],
  recovering: undefined,
  timer: undefined,
  isStored: false,
  putsOffJobs: false,
})

/** No caller gets the result of such a run, so `onError` hears what went wrong. */
export function endApart(ending, state, { outcome }) {
  const { reported } = outcome
  if (!isGood(ending) && ending !== 'terminate') rollBack(state)
  reported.push(...outcome.rollbackErrors)
  reported.push(...Array(outcome.inDoubt.size).fill('in_doubt'))
  if (ending === 'throw') reported.push(state.thrown)
  if (ending === 'fail') reported.push(state.code === 'invalid' ? 'invalid_input' : 'run_failed')
}
