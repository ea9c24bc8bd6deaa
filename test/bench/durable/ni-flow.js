import assert from 'node:assert/strict'
import pg from 'pg'
import { Interactor } from '../../../dist/index.js'
import { postgresStore } from '../../../dist/stores/postgres/index.js'

const storeAt = (url, max) => postgresStore(new pg.Pool({ connectionString: url, max }))

export function wait(url, max) {
  class Flow extends Interactor.configure({ store: storeAt(url, max) }) {
    static perform = this.action()
      .then(async (c) => c.n + 1, { as: 'first' })
      .waitFor('go', { provide: { more: undefined } })
      .then(async (c) => c.first + c.more)
  }
  return async (uid, n, more) => {
    await Flow.perform({ n }, { uid })
    return (await Flow.resume(uid, 'go', { more })).value
  }
}

function fiveSteps(chain) {
  const undoable = (name) => ({ name, as: name, rollback: async () => {} })
  return chain
    .then(async (c) => c.n + 1, undoable('a'))
    .then(async (c) => c.a + 2, undoable('b'))
    .then(async (c) => c.b + 3, undoable('c'))
    .then(async (c) => c.c + 4, undoable('d'))
    .then(async (c) => c.d + 5, undoable('e'))
}

/** A saga has no wait, and would give the right answer with no store at all. So one run is first read back. */
async function runnerOf(Saga) {
  await Saga.perform({ n: 0 }, { uid: 'probe' })
  assert.equal((await Saga.findRun('probe'))?.context.e, 15)
  return async (uid, n) => {
    const { success, context } = await Saga.perform({ n }, { uid })
    return success && context.e
  }
}

/** The guarantee of DBOS: a step that has finished never runs again. */
export function saga(url, max) {
  class Saga extends Interactor.configure({ store: storeAt(url, max), save: 'steps' }) {
    static perform = fiveSteps(this.action())
  }
  return runnerOf(Saga)
}

/** The default mode, in which a flow is stored only if it has a wait, a checkpoint or a job. */
export function sagaWithCheckpoint(url, max) {
  class Saga extends Interactor.configure({ store: storeAt(url, max) }) {
    static perform = fiveSteps(this.action()).checkpoint()
  }
  return runnerOf(Saga)
}
