/**
 * A database in memory. A transaction inside another is a savepoint. Its `name` has the ids of the links that began it, and those
 * around it. `committed` gives the list that gets the rows which last.
 */
export function database(committed) {
  return connection('', (rows) => committed().push(...rows))
}

function connection(name, keep) {
  return {
    name,
    insert: (row) => keep([row]),
    /** As with a real driver, it is sync if `work` is. */
    transaction(work, { id, log, beforeCommit }) {
      const rows = []
      let isOpen = true
      const inner = connection(`${name}/${id}`, (added) => {
        if (!isOpen) throw new Error(`${inner.name} has ended`)
        rows.push(...added)
      })

      function rollBack(error) {
        isOpen = false
        log(`rollback ${inner.name}`)
        throw error
      }

      function commit() {
        beforeCommit()
        isOpen = false
        log(`commit ${inner.name}`)
        keep(rows)
      }

      log(`begin ${inner.name}`)
      try {
        const working = work(inner)
        return working?.then ? working.then(commit).catch(rollBack) : commit()
      } catch (error) {
        return rollBack(error)
      }
    },
  }
}
