import { partsOf } from '../scenarios/vocabulary.js'
import { isolated } from './isolate.js'
import { runBare, runOwnStep, stored, withOptions } from './options.js'
import { rollBack } from './rollbacks.js'
import { runArms, runItems } from './side-by-side.js'
import { fork, inTurn, isGood, raise, see, tookEffect, write } from './state.js'

const choice = (link, state, scope, count) => see(link.reads, state, scope).length % count

const MOST_ROUNDS = 3

/** What each verb does with its link. */
export const VERBS = {
  // biome-ignore lint/suspicious/noThenProperty: it is the verb's name
  then(link, state, scope) {
    tookEffect('then', scope)
    return runOwnStep(link, state, scope)
  },

  isolate(link, state, scope) {
    tookEffect('isolate', scope)
    return withOptions(link, state, scope, (on, within) =>
      isolated(link, on, within, (inner) => runBare(link, inner, within)),
    )
  },

  branch(link, state, scope) {
    if (choice(link, state, scope, 2) === 1) {
      tookEffect('branch', scope)
      return runOwnStep(link, state, scope)
    }
    return link.otherwise ? stored(link, state, scope, (on) => scope.runStep(link.otherwise, on, scope)) : 'ok'
  },

  switch(link, state, scope) {
    const step = link.steps[choice(link, state, scope, 3)] ?? link.otherwise
    if (!step) return raise(state, 'no_case')
    tookEffect('switch', scope)
    return withOptions(link, state, scope, (on) => scope.runStep(step, on, scope))
  },

  parallel(link, state, scope) {
    if (link.steps.length > 1) tookEffect('parallel', scope)
    return withOptions(link, state, scope, (...where) => runArms(link, ...where))
  },

  each(link, state, scope) {
    tookEffect('each', scope)
    return runItems(link, state, scope)
  },

  repeat: runRounds,

  around(link, state, scope) {
    tookEffect('around', scope)
    return withOptions(link, state, scope, (on, within) => {
      const loan = { db: `lent ${link.id}`, site: scope.site }
      const { timeouts } = scope.outcome
      const ending = scope.runStep(link.step, on, link.lends ? { ...within, loans: [...scope.loans, loan] } : within)
      // A rollback that runs after the block has ended gets the service from outside.
      loan.isOver = true
      // In a stored run a block is one step, which is in doubt if it has rollbacks.
      const isInDoubt =
        scope.isStored && scope.outcome.timeouts > timeouts && partsOf(link.step).some(({ rollback }) => rollback)
      if (isGood(ending)) scope.outcome.inDoubt.delete(`block ${link.id} ${scope.rounds}`)
      else if (isInDoubt) scope.outcome.inDoubt.add(`block ${link.id} ${scope.rounds}`)
      return ending
    })
  },

  async(link, state, scope) {
    tookEffect('async', scope)
    const { outcome } = scope
    const own = { ...outcome, recovered: new Map(), inDoubt: new Set(), rollbackErrors: outcome.reported }
    const background = {
      ...scope,
      log: outcome.logs.background,
      outcome: own,
      loans: [],
      recovering: undefined,
      timer: undefined,
      isStored: false,
    }
    const copy = fork(state)
    const ending = inTurn(link.steps, (step) => scope.runStep(step, copy, background))
    if (!isGood(ending) && ending !== 'terminate') rollBack(copy)
    if (ending === 'throw') outcome.reported.push(copy.thrown)
    if (ending === 'fail') outcome.reported.push('run_failed')
    return 'ok'
  },

  waitFor(link, state, scope) {
    if (link.pauses && !scope.isStored) return raise(state, 'misplaced_wait')
    if (link.pauses) tookEffect('waitFor', scope)
    if (link.pauses && scope.isReplacing) return 'waiting'
    write(state, link.key, { value: 'signal' })
    state.value = link.pauses ? undefined : 'signal'
    return 'ok'
  },

  stop({ id, ending }, state) {
    if (ending === 'fail') state.errors.push(`failure ${id}`)
    state.code = 'failed'
    return ending
  },
}

function runRounds(link, state, scope) {
  for (let round = 0; round < (link.until ? MOST_ROUNDS : link.times); round++) {
    tookEffect('repeat', scope)
    const ending = runOwnStep(link, state, { ...scope, rounds: [...scope.rounds, round] })
    if (ending !== 'ok') return ending
    if (link.until) tookEffect('until', scope)
    if (link.until && choice(link, state, scope, 2) === 1) return 'ok'
  }
  return link.until ? raise(state, 'repeat_limit') : 'ok'
}
