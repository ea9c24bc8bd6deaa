import { Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import { assertSchemaCompatibility, LATEST_SCHEMA_VERSION, runMigrations, SchemaMigrationRequiredError } from 'bullmq'
import type pg from 'pg'
import { RunError } from '../shared/errors.js'
import { configOf, ignoreDrop, openPool, type Pool } from '../stores/postgres/pool.js'

/** BullMQ's own default. It takes no other on a pool that it did not make. */
const SCHEMA = 'bullmq'

/** BullMQ names no schema in its queries, and does not repeat one that loses a race under a stricter isolation. */
const SESSION = `-c search_path=${SCHEMA} -c default_transaction_isolation=read\\ committed`

/** pg's own parsers, which BullMQ expects and an application can replace for the whole process. */
const PARSERS: readonly [types: number[], parse: (text: string) => unknown][] = [
  [[16], (text) => text === 't'],
  [[21, 23, 700, 701], Number],
  [[20, 25, 1700], String],
  [[114, 3802], JSON.parse],
]

const NO_ANSWER = 'Query read timeout'
const NO_PRIVILEGE = '42501'

/** The connections of a queue on Postgres. The pool is ours rather than BullMQ's, so that we can watch each of them. */
export class QueuePool {
  readonly pool: Pool
  private readonly sockets = new Set<Duplex>()

  constructor(source: string | Pool, max: number, timeout: number) {
    const config = withSession(typeof source === 'string' ? { connectionString: source } : configOf(source))
    const fixed = { max, allowExitOnIdle: false, binary: false, query_timeout: config.query_timeout || timeout }
    const stream = (...settings: []): Duplex => this.watch(config.stream?.(...settings) ?? new Socket())
    this.pool = openPool({ ...config, ...fixed, stream })
      .on('connect', (client) => {
        for (const [types, parse] of PARSERS) for (const type of types) client.setTypeParser(type, parse)
      })
      // Connections go silent together, and the one that listens for jobs asks nothing that could time out.
      .on('release', (error) => error?.message === NO_ANSWER && this.dropConnections())
  }

  /** Tables that are up to date need no right to create or alter anything. */
  async migrate(): Promise<void> {
    const client = await this.pool.connect()
    try {
      const version = await assertSchemaCompatibility(client as never, SCHEMA).catch((error) => {
        if (error instanceof SchemaMigrationRequiredError) return 0
        throw error
      })
      if (version < LATEST_SCHEMA_VERSION) await runMigrations(client as never, SCHEMA)
      client.release()
    } catch (error) {
      client.release(true)
      throw error
    }
  }

  /** Resolves when every connection has closed, which a silent one never does. */
  async end(): Promise<void> {
    if (!this.pool.ending) await this.pool.end().catch(ignoreDrop)
    await Promise.all([...this.sockets].map((socket) => new Promise((resolve) => socket.once('close', resolve))))
  }

  dropConnections(): void {
    for (const socket of this.sockets) socket.destroy()
  }

  /** From its start, since one that is still connecting keeps the process alive too. */
  private watch(socket: Duplex): Duplex {
    this.sockets.add(socket.once('close', () => this.sockets.delete(socket)))
    return socket
  }
}

/** Adds the cause and the fix to the errors of Postgres that have one. */
export function explained(cause: unknown): unknown {
  const { message, code } = Object(cause)
  const failed = (text: string): RunError => new RunError('store_failed', `The queue failed: ${text}`, { cause })
  if (message === NO_ANSWER)
    return failed('Postgres gave no answer in time. The worker connects again; if this goes on, check the network.')
  if (/^Connection terminated/.test(message))
    return failed('a connection to Postgres was lost. The worker connects again.')
  if (code !== NO_PRIVILEGE) return cause
  const advice = `Start a worker once with a role that may make the schema ${SCHEMA}, and grant this role the use of it, its tables and its sequences.`
  return failed(`${message}. ${advice}`)
}

/** pg takes the `options` of a URL in place of those beside it, and either in place of PGOPTIONS. */
function withSession(config: pg.PoolConfig): pg.PoolConfig {
  const [, address, query = ''] = /^([^?]*)(?:\?([^#]*))?/.exec(config.connectionString ?? '') ?? []
  const own = new URLSearchParams(query).getAll('options').at(-1) || config.options || process.env.PGOPTIONS || ''
  const rest = query.split('&').filter((pair) => !new URLSearchParams(pair).has('options'))
  const connectionString = query ? `${address}?${rest.join('&')}` : config.connectionString
  return { ...config, connectionString, options: `${own} ${SESSION}`.trim() }
}
