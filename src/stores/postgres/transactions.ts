import type pg from 'pg'

/** Whether each connection was outside a transaction at its last answer. Only recent versions of pg keep this. */
const idle = new WeakMap<pg.PoolClient, boolean>()

/** If it is not, an empty query gets a fresh answer, after any `commit` that is still on its way. */
export function isKnownIdle(client: pg.PoolClient): boolean {
  if (!idle.has(client)) {
    // pg-native has no `connection` to listen to, and is trusted.
    idle.set(client, !client.connection)
    client.connection?.on('readyForQuery', ({ status }) => idle.set(client, status === 'I'))
  }
  return idle.get(client) === true
}
