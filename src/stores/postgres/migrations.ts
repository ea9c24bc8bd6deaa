import { RunError } from '../../shared/errors.js'
import type { Database, Query } from './database.js'

/** Add to the end, and never edit one. Each is given the quoted schema. */
const MIGRATIONS: readonly ((schema: string) => string)[] = [
  (schema) => `
    create table ${schema}.ni_flow_runs (
      uid text collate "C" primary key,
      flow text collate "C" not null,
      parent text,
      status text not null,
      revision bigint not null default 0,
      wake_at bigint,
      leased_until bigint,
      updated_at bigint not null,
      mailbox text not null,
      state text not null
    );
    create index ni_flow_runs_wake on ${schema}.ni_flow_runs (flow, wake_at)
      where wake_at is not null and leased_until is null;
    create index ni_flow_runs_lease on ${schema}.ni_flow_runs (flow, leased_until) where leased_until is not null`,
]

/** The key of the advisory lock. It only has to differ from the application's own. */
const LOCK = 0x6e69666c6f77

export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`
}

/** How many migrations the schema has had. It reads the catalogue by query, which no session has cached. */
export async function versionOf(query: Query, schema: string): Promise<number> {
  const ledger = "select from pg_catalog.pg_tables where schemaname = $1 and tablename = 'ni_flow_migrations'"
  if ((await query(ledger, [schema])).length === 0) return 0
  const rows = await query(`select max(version)::text as version from ${quote(schema)}.ni_flow_migrations`)
  const version = Number(rows[0]?.version)
  if (version <= MIGRATIONS.length) return version
  const problem = `The tables in ${schema} are at version ${version}, and this ni-flow knows ${MIGRATIONS.length}.`
  throw new RunError('newer_format', `${problem} Upgrade ni-flow.`)
}

/** Tables that are up to date need no lock, and no right to create anything. */
export async function migrate(database: Database, schema: string): Promise<void> {
  if ((await versionOf(database.query.bind(database), schema)) === MIGRATIONS.length) return
  const quoted = quote(schema)
  await database.transaction(async (query) => {
    // The lock ends with the transaction, as a transaction-mode pooler requires.
    await query(`select pg_advisory_xact_lock(${LOCK})`)
    const rows = await query('select from pg_catalog.pg_namespace where nspname = $1', [schema])
    if (rows.length === 0) await query(`create schema ${quoted}`)
    const version = await versionOf(query, schema)
    if (version === 0) await query(`create table ${quoted}.ni_flow_migrations (version integer primary key)`)
    for (const [index, migration] of MIGRATIONS.entries()) {
      if (index >= version)
        await query(`${migration(quoted)}; insert into ${quoted}.ni_flow_migrations values (${index + 1})`)
    }
  })
}
