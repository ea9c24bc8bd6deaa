import { isObject } from '../../shared/values.js'

// A database can drop a transaction while its driver goes on as if nothing had happened. These functions find that out. Each
// knows a driver by members that no other service has, and leaves any other service alone.

/**
 * After a statement has failed, Postgres answers COMMIT with a rollback, and with no error. Any other statement gets an error,
 * so this sends one.
 */
export function probe(transaction: unknown): unknown {
  const tx = Object(transaction)
  const has = (method: string): boolean => typeof tx[method] === 'function'
  const isPg = has('escapeIdentifier') && has('query')
  const isDrizzle = has('setTransaction') && has('execute')
  const isKnex = tx.client?.dialect === 'postgresql' && has('raw')
  const isKysely = has('selectNoFrom') && has('executeQuery')
  const isPrisma = ['postgresql', 'cockroachdb'].includes(tx._activeProvider)
  if (isPg) return tx.query('select 1')
  if (isDrizzle) return tx.execute('select 1')
  if (isKnex) return tx.raw('select 1')
  if (isKysely)
    return tx
      .selectNoFrom((build: { lit(value: 1): { as(name: string): unknown } }) => build.lit(1).as('one'))
      .execute()
  return isPrisma ? tx.$queryRawUnsafe('select 1') : undefined
}

/** Whether the connection says that it is in a transaction. That of `pg` does, and those of SQLite, also behind Drizzle. */
export function isInTransaction(transaction: unknown): boolean {
  const tx = Object(transaction)
  const connection = isObject(tx.session?.client) ? tx.session.client : tx
  if (typeof connection.getTransactionStatus === 'function')
    return ['T', 'E'].includes(connection.getTransactionStatus())
  return connection.inTransaction === true || connection.isTransaction === true
}

/** Drizzle's transaction on a sync driver of SQLite. It is committed as soon as its callback returns a promise. */
export function isSyncOnly(transaction: unknown): boolean {
  const { resultKind, rollback } = Object(transaction)
  return resultKind === 'sync' && typeof rollback === 'function'
}
