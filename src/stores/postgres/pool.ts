import type pg from 'pg'
import { explainMissing } from '../../shared/peers.js'
import { bundledPg } from '../common-js/pg.js'
import { installed } from '../installed.js'

export type Pool = pg.Pool

export function isPool(value: unknown): value is Pool {
  return 'totalCount' in Object(value) && typeof (value as Pool).connect === 'function'
}

export function isPostgresUrl(text: unknown): text is string {
  return typeof text === 'string' && /^postgres(ql)?:\/\//i.test(text)
}

/** The query that was using the connection fails by itself. An `error` event with no listener would end the process. */
export function ignoreDrop(): void {}

/** Without probes, a connection that is dropped on the way while it waits is noticed after hours. */
const KEEP_ALIVE = { keepAlive: true, keepAliveInitialDelayMillis: 10_000 }

/** A bundle that is an ES module may have pg in it, and no `require` for pg to load Node's own modules with. */
function loadDriver(): typeof pg {
  const { driver = installed('pg'), error } = bundledPg()
  return (driver as typeof pg | undefined) ?? explainMissing('pg', error)
}

export function openPool(config: pg.PoolConfig): Pool {
  const driver = loadDriver()
  return new driver.Pool({ ...KEEP_ALIVE, connectionTimeoutMillis: 30_000, allowExitOnIdle: true, ...config })
    .on('error', ignoreDrop)
    .on('connect', (client) => client.on('error', ignoreDrop))
}

/** The password of a pool is not enumerable. */
export function configOf({ options }: Pool): pg.PoolConfig {
  return { ...options, password: options.password }
}

/** A connection like those of the pool, that takes no place in it and has no limit on a statement. */
export function clientBeside(pool: Pool): pg.Client {
  const { Client } = pool as Pool & { Client: typeof pg.Client }
  const limits = { statement_timeout: undefined, lock_timeout: undefined, query_timeout: undefined }
  return new Client({ connectionTimeoutMillis: 30_000, ...configOf(pool), ...KEEP_ALIVE, ...limits }).on(
    'error',
    ignoreDrop,
  )
}

/** Ends a connection at once. `end()` alone waits for the server to agree, which a silent one never does. */
export function cut(client: pg.PoolClient | pg.Client): void {
  ;(client as pg.Client).end().catch(ignoreDrop)
  client.connection?.stream.destroy()
}
