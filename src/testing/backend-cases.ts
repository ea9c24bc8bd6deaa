import { ATTENTION_MARK } from '../durable/store/attention.js'
import { type Backend, type Change, NEVER, type Row, type RunFilter } from '../durable/store/backend.js'
import { runsIn } from '../durable/store/listing.js'
import { type Cases, eventually, pause, same } from './checks.js'

const HOUR = 3_600_000
const CHANGE: Change = { status: 'waiting', mailbox: '{"changed":true}', wakeAt: null }

function rowOf(flow: string, name: string, more: Partial<Row> = {}): Row {
  return {
    uid: `${flow}/${name}`,
    flow,
    parent: null,
    status: 'running',
    state: '{}',
    mailbox: '{}',
    wakeAt: null,
    ...more,
  }
}

const wins = async (race: Promise<boolean>[]): Promise<number> => (await Promise.all(race)).filter(Boolean).length

async function listed(backend: Backend, filter: Partial<RunFilter>): Promise<string> {
  return (await runsIn(backend, { limit: 99, ...filter })).map(({ uid }) => uid.split('/')[1]).join(' ')
}

export const BACKEND_CASES: Cases = {
  async 'a row comes back exactly as it went in'({ backend, flow }) {
    const text = `{"b": "'); -- $1 ? \\\\ \\u0000 注文 🚚",  "a":1}`
    const row = rowOf(flow, `'"%_ 注文`, {
      parent: '007',
      state: text + ' '.repeat(1_000_000),
      mailbox: text,
      wakeAt: 8e15,
    })
    await backend.insert(row, 0)
    const found = await backend.read(row.uid)
    same('the row', { ...found, updatedAt: 0 }, { ...row, revision: 0, leased: false, updatedAt: 0 })
    same('updatedAt is about now', Math.abs((found?.updatedAt ?? 0) - Date.now()) < HOUR, true)
    same('a uid in other letters', await backend.read(row.uid.toUpperCase()), undefined)
  },

  async 'of many inserts of one uid, one wins'({ backend, flow }) {
    const rows = [1, 2, 3, 4].map((n) => rowOf(flow, 'a', { state: `${n}` }))
    const won = await Promise.all(rows.map((row) => backend.insert(row, 0)))
    same(
      'the winners',
      rows.filter((_, index) => won[index]).map(({ state }) => state),
      [(await backend.read(`${flow}/a`))?.state],
    )
  },

  async 'of many updates of one revision, one wins'({ backend, flow }) {
    const row = rowOf(flow, 'a')
    await backend.insert(row, 0)
    same('the winners', await wins([1, 2, 3, 4, 5, 6].map(() => backend.update(row.uid, 0, CHANGE))), 1)
    same('the revision', (await backend.read(row.uid))?.revision, 1)
    same('an update of no row', await backend.update(`${flow}/none`, 0, CHANGE), false)
  },

  async 'an update keeps the state and the lease unless it gives them'({ backend, flow }) {
    const { uid } = rowOf(flow, 'a')
    const facts = async (): Promise<unknown> => {
      const { status, state, mailbox, wakeAt, leased } = (await backend.read(uid)) ?? {}
      return [status, state, mailbox, wakeAt, leased]
    }
    await backend.insert(rowOf(flow, 'a', { wakeAt: 5 }), HOUR)
    await backend.update(uid, 0, CHANGE)
    same('without them', await facts(), ['waiting', '{}', CHANGE.mailbox, null, true])
    await backend.update(uid, 1, { ...CHANGE, state: '[]', wakeAt: 0, lease: 0 })
    same('with them', await facts(), ['waiting', '[]', CHANGE.mailbox, 0, false])
  },

  async 'jobs are written with their update, or not at all'({ backend, flow }) {
    const [run, old, job] = [rowOf(flow, 'run'), rowOf(flow, 'old'), rowOf(flow, 'job', { parent: 'run', wakeAt: 1 })]
    await Promise.all([backend.insert(run, 0), backend.insert(old, 0)])
    await backend.update(run.uid, 7, { ...CHANGE, jobs: [job] })
    same('after a stale update', await backend.read(job.uid), undefined)
    await backend.update(run.uid, 0, { ...CHANGE, jobs: [{ ...old, state: '[]' }, job] })
    same(
      'the new job',
      { ...(await backend.read(job.uid)), updatedAt: 0 },
      { ...job, revision: 0, leased: false, updatedAt: 0 },
    )
    same('the job that was there', (await backend.read(old.uid))?.state, '{}')
  },

  async 'what is due comes oldest first, for the given flows and up to the limit'({ backend, flow }) {
    const times = { late: 30, early: 10, future: 31, never: null }
    for (const [name, wakeAt] of Object.entries(times)) await backend.insert(rowOf(flow, name, { wakeAt }), 0)
    await backend.insert(rowOf(flow, 'leased', { wakeAt: 1 }), HOUR)
    await backend.insert(rowOf(`${flow}2`, 'middle', { wakeAt: 20 }), 0)
    const names = async (flows: string[], limit: number): Promise<unknown> =>
      (await backend.due(flows, 30, limit)).map(({ uid }) => uid.split('/')[1])
    same('one flow', await names([flow], 9), ['early', 'late'])
    same('two flows', await names([flow, `${flow}2`], 2), ['early', 'middle'])
    same('a task', await backend.due([flow], 10, 9), [{ uid: `${flow}/early`, flow, revision: 0 }])
  },

  async 'the latest wakeAt that is written is kept exactly, and is not due before'({ backend, flow }) {
    const [inserted, updated] = [rowOf(flow, 'inserted', { wakeAt: NEVER }), rowOf(flow, 'updated')]
    const job = rowOf(flow, 'job', { parent: updated.uid, wakeAt: NEVER })
    await Promise.all([backend.insert(inserted, 0), backend.insert(updated, 0)])
    await backend.update(updated.uid, 0, { ...CHANGE, status: 'failure', wakeAt: NEVER, jobs: [job] })
    for (const { uid } of [inserted, updated, job])
      same(`the wakeAt of ${uid}`, (await backend.read(uid))?.wakeAt, NEVER)
    same('what is due a moment before', await backend.due([flow], NEVER - 1, 9), [])
  },

  async "a lease runs out by the backend's clock, and the row is then due"({ backend, flow }) {
    await backend.insert(rowOf(flow, 'short'), 50)
    await backend.insert(rowOf(flow, 'long'), HOUR)
    await eventually('the lease runs out', async () => (await backend.read(`${flow}/short`))?.leased === false)
    for (const now of [0, 8e15])
      same(
        'due',
        (await backend.due([flow], now, 9)).map(({ uid }) => uid),
        [`${flow}/short`],
      )
  },

  async 'a list is filtered, newest first'({ backend, flow }) {
    for (const [name, status] of [
      ['a', 'waiting'],
      ['b', 'success'],
      ['c', 'waiting'],
    ] as const) {
      await backend.insert(rowOf(flow, name, { status }), 0)
      await pause(5)
    }
    const names = async (filter: object): Promise<string> =>
      (await backend.list({ flow, limit: 9, ...filter })).map(({ uid }) => uid.at(-1)).join('')
    same(
      'the lists',
      [await names({}), await names({ status: 'waiting' }), await names({ limit: 1 })],
      ['cba', 'ca', 'c'],
    )
  },

  async 'runs are listed in the order of their uids, a page at a time, without their jobs'({ backend, flow }) {
    const names = ['B', '_', 'a', 'a b', 'ab', 'é', '\uFFFD', '🚚']
    for (const [index, name] of [...names.entries()].reverse())
      await backend.insert(rowOf(flow, name, { status: index % 2 ? 'waiting' : 'success' }), 0)
    await backend.insert(rowOf(flow, 'job', { parent: `${flow}/a` }), 0)
    await backend.insert({ ...rowOf(flow, 'aa'), flow: `${flow}2` }, 0)
    same('all', await listed(backend, { flow }), names.join(' '))
    same('a page', await listed(backend, { flow, after: `${flow}/_`, limit: 3 }), 'a a b ab')
    same('the last page', await listed(backend, { flow, after: `${flow}/\uFFFD` }), '🚚')
    same('every flow', await listed(backend, { after: `${flow}/a b`, limit: 2 }), 'aa ab')
    same('a row', await runsIn(backend, { flow, limit: 1 }), [await backend.read(`${flow}/B`)])
  },

  async 'runs are listed by status, and one that is leased is running until it has finished'({ backend, flow }) {
    const ended = ['success', 'failure', 'cancelled', 'terminated'] as const
    for (const status of [...ended, 'waiting', 'running'] as const) {
      await backend.insert(rowOf(flow, status, { status }), 0)
      await backend.insert(rowOf(flow, `leased-${status}`, { status }), HOUR)
    }
    await backend.insert(rowOf(flow, 'job', { status: 'waiting', parent: 'run' }), HOUR)
    await backend.insert(rowOf(flow, 'lapsed', { status: 'waiting' }), 1)
    await eventually('the lease runs out', async () => (await backend.read(`${flow}/lapsed`))?.leased === false)
    for (const status of ended)
      same(status, await listed(backend, { flow, status }), [status, `leased-${status}`].sort().join(' '))
    same('waiting', await listed(backend, { flow, status: 'waiting' }), 'lapsed waiting')
    same('running', await listed(backend, { flow, status: 'running' }), 'leased-running leased-waiting running')
    const after = `${flow}/leased-waiting`
    same('a later page', await listed(backend, { flow, status: 'running', after }), 'running')
    same('any status', (await runsIn(backend, { flow, limit: 99 })).length, 13)
  },

  async 'the runs that may need attention are listed, in either format'({ backend, flow }) {
    const [mailbox, failed] = [`${ATTENTION_MARK}}`, '"rollbackErrors":[{}]}']
    const rows: Record<string, Partial<Row>> = {
      a: { mailbox },
      b: { status: 'failure', state: `{"format":1,${failed}` },
      c: { state: '{"format":1,"rollbackErrors":[]}' },
      d: { state: `{"format":2,${failed}`, mailbox: `{"letters":[${mailbox}]}` },
      e: { mailbox: mailbox.toUpperCase() },
      f: { mailbox, parent: 'run' },
      g: { mailbox, flow: `${flow}2` },
    }
    for (const [name, more] of Object.entries(rows)) await backend.insert(rowOf(flow, name, more), 0)
    same('one flow', await listed(backend, { flow, attention: true }), 'a b')
    same('with a status', await listed(backend, { flow, attention: true, status: 'failure' }), 'b')
    same('every flow', await listed(backend, { attention: true, after: `${flow}/a`, limit: 2 }), 'b g')
    await backend.update(`${flow}/a`, 0, CHANGE)
    await backend.update(`${flow}/c`, 0, { ...CHANGE, mailbox })
    same('after updates', await listed(backend, { flow, attention: true }), 'b c')
  },

  async 'pruning takes only old, finished rows'({ backend, flow }) {
    const statuses = ['waiting', 'running', 'success', 'failure', 'cancelled', 'terminated'] as const
    for (const status of statuses) await backend.insert(rowOf(flow, status, { status }), 0)
    await backend.insert(rowOf(`${flow}2`, 'other', { status: 'success' }), 0)
    await pause(5)
    same('young rows', await backend.prune({ flow, age: HOUR }), 0)
    same('one status', await backend.prune({ flow, status: 'failure', age: 0 }), 1)
    same('the rest', await backend.prune({ flow, age: 0 }), 3)
    same('what is left', (await backend.list({ flow, limit: 9 })).map(({ status }) => status).sort(), [
      'running',
      'waiting',
    ])
    same("another flow's row", (await backend.read(`${flow}2/other`))?.status, 'success')
  },
}
