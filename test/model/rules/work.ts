import { endingOf, errorOf, turnsOf } from '../scenarios/vocabulary.js'
import { callWithParent } from './direct-calls.js'
import { addError, interruption, note, noteKey, read, see, serviceIn, tookEffect, write } from './state.js'
import { pass } from './time.js'

/** A step is atomic: its write lands when it ends, unless it throws. */
export function* runWork(work, state, scope) {
  const { id, key, isBlind } = work
  if (work.isStub) return runStub(work, state, scope)
  yield* pass(turnsOf(work, scope.memory), scope)
  if (work.callee && (yield* callWithParent(work, state, scope)) === 'throw') return 'throw'
  const ending = endingOf(work, { call: scope.number, tries: scope.memory.tries })
  note(`run ${id}`, work.reads, state, scope)
  noteKey(`run ${id}`, scope)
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
  if (ending === 'fail') addFailure(work, state, scope)
  state.code = work.code || 'failed'
  state.value = `value ${id}`
  return ending
}

/** The reason `taken` puts its message under the key `name`. */
function addFailure({ id, code }, state, scope) {
  addError(state, `${code === 'taken' ? 'name ' : ''}failure ${id}`, code || undefined)
  if (code) tookEffect('failsWith', scope)
}

function runStub(work, state, scope) {
  tookEffect('replace.stub', scope)
  const ending = endingOf(work, { call: scope.number, tries: scope.memory.tries })
  scope.log.push(`stub ${work.id} ${see(work.reads, state, scope)}`)
  if (ending === 'throw') state.thrown = errorOf(work)
  else if (ending === 'fail') addFailure(work, state, scope)
  else for (const key of work.writes) write(state, key, { value: `${work.id};` })
  state.code = work.code
  state.value = undefined
  return ending
}
