import { RunError } from '../../shared/errors.js'
import type { Database, Statement } from './drivers.js'

/** Gives the prepared statement for some SQL. */
export type Prepare = (sql: string) => Statement

/**
 * Runs every prepared statement in a transaction that has its lock already.
 *
 * libsql does not reset a prepared statement that met a lock. While a write is left open like that, later writes report
 * success and are not committed; while a read is, the connection keeps an old snapshot. `exec` always ends its
 * statements, so only `exec` may wait for a lock. And an explicit `commit` either commits or throws.
 */
export class Connection {
  private readonly statements = new Map<string, Statement>()

  /** `isShared` says that the application can use the database too. */
  constructor(
    readonly database: Database,
    private readonly isShared: boolean,
  ) {}

  read<Answer>(work: (prepare: Prepare) => Answer): Answer {
    // `begin` alone takes no lock. The pragma takes the read lock.
    return this.transaction('begin; pragma schema_version', work)
  }

  write<Answer>(work: (prepare: Prepare) => Answer): Answer {
    return this.transaction('begin immediate', work)
  }

  /** Throws if the application has work on this connection that is not committed, and leaves that work as it is. */
  checkIdle(): void {
    if (!this.isShared) return
    try {
      // SQLite refuses a savepoint while a write is unfinished, and `begin` in a transaction. Neither takes a lock.
      this.database.exec('savepoint ni_flow; release ni_flow; begin; commit')
    } catch (cause) {
      if (!/within a transaction|statements in progress|busy executing/.test((cause as Error).message)) throw cause
      const problem = 'The database given to sqliteStore() has an open transaction or an unfinished statement.'
      const advice = 'End it and try again, or give the store a path or a connection of its own.'
      throw new RunError('store_failed', `${problem} ${advice}`, { cause })
    }
  }

  private transaction<Answer>(begin: string, work: (prepare: Prepare) => Answer): Answer {
    this.checkIdle()
    try {
      this.database.exec(begin)
      const answer = work(this.prepare)
      this.database.exec('commit')
      return answer
    } catch (error) {
      // There is nothing to roll back if `begin` failed, or after errors such as a full disk.
      try {
        this.database.exec('rollback')
      } catch {}
      throw error
    }
  }

  private readonly prepare: Prepare = (sql) => {
    const known = this.statements.get(sql)
    if (known) return known
    const statement = this.database.prepare(sql)
    // Otherwise `node:sqlite` throws at an integer past 2^53, and shapes rows as the application's database does.
    statement.setReadBigInts?.(true)
    statement.setReturnArrays?.(false)
    this.statements.set(sql, statement)
    return statement
  }
}
