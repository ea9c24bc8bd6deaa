import { endingOf, errorOf } from '../scenarios/vocabulary.js'
import { note, raise, read, serviceIn, tookEffect, write } from './state.js'

/** A step is atomic: its write lands when it ends, unless it throws. */
export function runWork(work, state, scope) {
  const { id, key, isBlind } = work
  const ending = endingOf(work, { call: scope.number, tries: scope.memory.tries })
  note(`run ${id}`, work.reads, state, scope)
  if (scope.recovering) scope.log.push(`recovering ${scope.recovering}`)
  if (scope.loans.length > 0) tookEffect('lends', { ...scope, site: scope.loans.at(-1).site })
  if (serviceIn(scope) === scope.configured && scope.configurer) tookEffect('env', { ...scope, site: scope.configurer })
  if (ending === 'hang') {
    scope.timer.hasFired = true
    scope.outcome.timeouts++
    return raise(state, 'timed_out')
  }
  if (ending === 'throw') {
    state.thrown = errorOf(work)
    return ending
  }

  if (key) {
    const old = isBlind ? '' : read(key, state, scope)
    write(state, key, { value: `${old ?? ''}${id};`, isUpdate: old === undefined })
  }
  if (ending === 'fail') state.errors.push(`failure ${id}`)
  state.code = work.code || 'failed'
  state.value = `value ${id}`
  return ending
}
