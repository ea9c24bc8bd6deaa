import type pg from 'pg'
import type { IndexName } from '../listing.js'
import type { Database } from './database.js'
import { within } from './deadline.js'
import { INDEXES } from './listing.js'
import { quote } from './migrations.js'
import { clientBeside, cut } from './pool.js'

/** How long the listing that starts a build waits for it, before it goes on without. */
const PATIENCE = 2000

const FACTS = `select
    (select indisvalid::text from pg_catalog.pg_index where indexrelid = to_regclass($2)) as valid,
    (pg_has_role(relowner, 'usage') and has_schema_privilege(relnamespace, 'create') and not exists (
      select from pg_catalog.pg_stat_progress_create_index
      where datname = current_database() and coalesce(relid, runs.oid) = runs.oid
    ))::text as buildable
  from pg_catalog.pg_class as runs where oid = to_regclass($1)`

/** Makes the indexes of listings, where the role may. Writers never wait for a build, and a listing works without one. */
export class ListingIndexes {
  private readonly ready = new Set<IndexName>()
  /** Beside the pool, whose connections the writers need. */
  private builder: pg.Client | undefined
  private failures = 0
  private notBefore = 0

  constructor(
    private readonly database: Database,
    private readonly schema: string,
  ) {}

  /** Whether the index can be used. If not, this starts to make it. */
  async ensure(name: IndexName): Promise<boolean> {
    if (this.ready.has(name)) return true
    const [table, index] = ['ni_flow_runs', name].map((one) => `${quote(this.schema)}.${one}`)
    const [facts] = await this.database.query(FACTS, [table, index])
    if (facts?.valid === 'true') this.ready.add(name)
    else if (facts?.buildable === 'true' && !this.builder && performance.now() >= this.notBefore) {
      // A build that failed has left an index that is not valid.
      const drop = facts.valid === 'false' ? [`drop index concurrently if exists ${index}`] : []
      await within(
        PATIENCE,
        this.build([...drop, `create index concurrently ${name} on ${table} ${INDEXES[name]}`], name),
      )
    }
    return this.ready.has(name)
  }

  /** Postgres finishes a build whose client has gone. */
  close(): void {
    this.notBefore = Infinity
    if (this.builder) cut(this.builder)
  }

  private async build(statements: readonly string[], name: IndexName): Promise<void> {
    try {
      const builder = clientBeside(this.database.pool)
      this.builder = builder
      await builder.connect()
      ;(builder as { unref?(): void }).unref?.()
      for (const sql of statements) await builder.query(sql)
      this.ready.add(name)
    } catch {
      this.notBefore = Math.max(this.notBefore, performance.now() + 1000 * 4 ** this.failures++)
    } finally {
      if (this.builder) cut(this.builder)
      this.builder = undefined
    }
  }
}
