// A SQLite file with `size` waiting runs, each with a timer that is not yet due.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import Database from 'libsql'
import { Interactor } from '../../../dist/index.js'
import { sqliteStore } from '../../../dist/stores/sqlite/index.js'

async function fill(size) {
  const folder = mkdtempSync(join(tmpdir(), 'ni-flow-bench-'))
  process.once('SIGTERM', () => { rmSync(folder, { recursive: true }); process.exit() })
  const database = new Database(join(folder, 'flows.db'))
  const store = sqliteStore(database)
  // It waits again after each signal, so the number of waiting runs stays the same.
  class Flow extends Interactor.configure({ store }) {
    static perform = this.action().repeat(Interactor.action().waitFor('go', { timeout: '30d' }), { times: 1e9 })
  }
  await Flow.perform({ order: { id: 1, lines: ['a', 'b'] } }, { uid: '0' })
  database.exec(`
    with recursive n(i) as (select 1 union all select i + 1 from n where i < ${size - 1})
    insert into ni_flow_runs
    select i, flow, parent, status, revision, wake_at + i, leased_until, updated_at, mailbox, state from n, ni_flow_runs;
    pragma wal_checkpoint(truncate)`)
  return { Flow, backend: store['~keeper'].storage.backend }
}

export async function resume(size) {
  const { Flow } = await fill(size)
  let turn = 0
  return async () => (await Flow.resume(String((++turn * 7919) % size), 'go')).delivery === 'applied'
}

export async function poll(size) {
  const { backend } = await fill(size)
  return async () => (await backend.due(['Flow'], Date.now(), 10)).length === 0
}
