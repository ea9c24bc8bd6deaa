import { endingOf, errorOf, turnsOf } from '../scenarios/vocabulary.js'
import { interruption, note, read, serviceIn, tookEffect, write } from './state.js'
import { pass } from './time.js'

/** A step is atomic: its write lands when it ends, unless it throws. */
export function* runWork(work, state, scope) {
  const { id, key, isBlind } = work
  yield* pass(turnsOf(work, scope.memory), scope)
  const ending = endingOf(work, { call: scope.number, tries: scope.memory.tries })
  note(`run ${id}`, work.reads, state, scope)
  if (work.logsTime && scope.clock.now > 0) scope.log.push(`after ${scope.clock.now} ms`)
  if (scope.recovering) scope.log.push(`recovering ${scope.recovering}`)
  if (scope.loans.length > 0) tookEffect('lends', { ...scope, site: scope.loans.at(-1).site })
  if (serviceIn(scope) === scope.configured && scope.configurer) tookEffect('env', { ...scope, site: scope.configurer })
  if (ending === 'hang') {
    yield (resume) => scope.timer.listeners.push(resume)
    scope.line.timeouts++
    return interruption(state, scope)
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
  if (ending === 'fail' && work.code) tookEffect('failsWith', scope)
  state.code = work.code || 'failed'
  state.value = `value ${id}`
  return ending
}
