import { organize, reporting } from './helpers.js'

/**
 * A database in memory, whose `transaction(work)` nests as savepoints. `db.rows` has what is committed, and `log` has each
 * statement, committed or not.
 */
export function ledger(settings = {}) {
  const log = []
  const refusals = []
  class Database {
    rows = []
    #isTop
    constructor(isTop) {
      this.#isTop = isTop
    }
    add(row) {
      log.push(row)
      this.rows.push(row)
    }
    async transaction(work) {
      const tx = new Database(false)
      log.push(this.#isTop ? 'begin' : 'savepoint')
      try {
        await work(tx)
        if (this.#isTop && refusals.length > 0) throw refusals.pop()
      } catch (error) {
        log.push('rollback')
        throw error
      }
      log.push(this.#isTop ? 'commit' : 'release')
      this.rows.push(...tx.rows)
    }
  }
  const db = new Database(true)
  const { App, reported } = reporting({ env: { db }, ...settings })
  const write = (row) => Object.defineProperty((_, flow) => flow.env.db.add(row), 'name', { value: row })
  return {
    db,
    log,
    reported,
    write,
    flow: (build) => organize(build, App),
    /** Adds a step that writes `row`, with a rollback that writes `undo <row>`. */
    written: (chain, row) => chain.then(write(row), { rollback: write(`undo ${row}`) }),
    undone: () => log.filter((row) => row.startsWith('undo')),
    refuseCommits(count, error = new Error('No')) {
      refusals.push(...Array(count).fill(error))
      return error
    },
  }
}
