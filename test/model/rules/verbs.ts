import { partsOf } from '../scenarios/vocabulary.js'
import { putOff } from './after-success.js'
import { inBackground } from './background.js'
import { isolated } from './isolate.js'
import { runBare, runOwnStep, stored, withOptions } from './options.js'
import { runArms, runItems } from './side-by-side.js'
import { addError, interruption, isGood, raise, read, see, tookEffect } from './state.js'
import { STORED_VERBS } from './stored-verbs.js'
import { inTransaction } from './transactions.js'

const choice = (link, state, scope, count) => see(link.reads, state, scope).length % count

/** What each verb does with its link. One that never waits returns its ending, and the others a generator. */
export const VERBS = {
  // biome-ignore lint/suspicious/noThenProperty: it is the verb's name
  then(link, state, scope) {
    tookEffect('then', scope)
    if (scope.owner.isBorrowing) tookEffect('borrowing', scope)
    return runOwnStep(link, state, scope)
  },

  isolate(link, state, scope) {
    tookEffect('isolate', scope)
    return withOptions(link, state, scope, (on, within) =>
      isolated(link, on, within, (inner) => runBare(link, inner, within)),
    )
  },

  *branch(link, state, scope) {
    if (link.whenMissing ? isMissing(link.whenMissing, state, scope) : choice(link, state, scope, 2) === 1) {
      tookEffect('branch', scope)
      return yield* runOwnStep(link, state, scope)
    }
    if (!link.otherwise) return 'ok'
    tookEffect('otherwise', scope)
    return yield* stored(link, state, scope, (on) => scope.runStep(link.otherwise, on, scope))
  },

  *switch(link, state, scope) {
    const step = link.steps[choice(link, state, scope, 3)] ?? link.otherwise
    if (!step) return raise(state, 'no_case')
    tookEffect('switch', scope)
    if (step === link.otherwise) tookEffect('otherwise', scope)
    return yield* withOptions(link, state, scope, (on) => scope.runStep(step, on, scope))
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
    return asBlock(link, state, scope, function* (on, within) {
      const loan = { db: `lent ${link.id}`, site: scope.site }
      const ending = yield* scope.runStep(
        link.step,
        on,
        link.lends ? { ...within, loans: [...scope.loans, loan] } : within,
      )
      // A rollback that runs after the block has ended gets the service from outside.
      loan.isOver = true
      return ending
    })
  },

  transaction(link, state, scope) {
    tookEffect('transaction', scope)
    return asBlock(link, state, scope, (...where) => inTransaction(link, ...where))
  },

  afterSuccess: putOff,

  async(link, state, scope) {
    tookEffect('async', scope)
    inBackground(link, state, scope)
    return 'ok'
  },

  ...STORED_VERBS,

  stop({ id, ending }, state, scope) {
    tookEffect('stop', scope)
    if (ending === 'fail') addError(state, `failure ${id}`)
    state.code = 'failed'
    return ending
  },
}

function isMissing(key, state, scope) {
  tookEffect('branch.whenMissing', scope)
  if (read(key, state, scope) !== undefined) return false
  const { keys } = scope.owner
  const isOwn = keys && (keys[key]?.role ?? 'provide') === 'provide'
  if (!isOwn) state.toFill.add(key)
  return true
}

/** In a stored run a block is one step, which is in doubt if it has rollbacks. */
function asBlock(link, state, scope, run) {
  return withOptions(link, state, scope, function* (on, within) {
    const { timeouts } = scope.line
    const ending = yield* run(on, { ...within, isInBlock: true })
    const isInDoubt =
      scope.isStored &&
      !scope.isInBlock &&
      scope.line.timeouts > timeouts &&
      partsOf(link.step).some(({ rollback }) => rollback)
    if (isGood(ending)) scope.outcome.inDoubt.delete(`${link.id} ${scope.rounds}`)
    else if (isInDoubt) scope.outcome.inDoubt.add(`${link.id} ${scope.rounds}`)
    return ending
  })
}

function* runRounds(link, state, scope) {
  for (let round = 0; round < (link.until ? link.max : link.times); round++) {
    const within = { ...scope, rounds: [...scope.rounds, round] }
    tookEffect('repeat', scope)
    const ending = interruption(state, scope) ?? (yield* runOwnStep(link, state, within))
    if (ending !== 'ok') return ending
    if (!link.until) continue
    tookEffect('until', scope)
    const interrupted = interruption(state, scope)
    if (interrupted || choice(link, state, scope, 2) === 1) return interrupted ?? 'ok'
  }
  if (!link.until) return 'ok'
  tookEffect('repeat.max', scope)
  return raise(state, 'repeat_limit')
}
