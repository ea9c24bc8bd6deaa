const isFinished = ({ status }) => status !== 'waiting' && status !== 'running'

/**
 * A backend as a user of 1.0 would write it, with the seven methods and no more. It starts with `rows`, none of them leased.
 * `keep` turns a `wakeAt` into what the database would hold, and `onWrite` is given all the rows after each write.
 */
export function ownBackend({ rows = [], keep = (time) => time, onWrite = () => {} } = {}) {
  const table = new Map(rows.map((row) => [row.uid, { ...row, leasedUntil: null }]))
  const until = (lease) => (lease > 0 ? Date.now() + lease : null)
  const stamped = (row) => ({ ...row, wakeAt: row.wakeAt === null ? null : keep(row.wakeAt), updatedAt: Date.now() })
  const fresh = (row, lease) => ({ ...stamped(row), revision: 0, leasedUntil: until(lease) })
  const shown = ({ leasedUntil, ...row }) => ({ ...row, leased: leasedUntil > Date.now() })
  const matching = ({ flow, status }) =>
    [...table.values()].filter((row) => row.flow === (flow ?? row.flow) && row.status === (status ?? row.status))
  const commit = (written) => {
    for (const row of written) table.set(row.uid, row)
    onWrite([...table.values()])
    return true
  }
  return {
    insert: async (row, lease) => !table.has(row.uid) && commit([fresh(row, lease)]),
    read: async (uid) => table.get(uid) && shown(table.get(uid)),
    async update(uid, revision, { status, mailbox, wakeAt, state, lease, jobs = [] }) {
      const old = table.get(uid)
      if (old?.revision !== revision) return false
      const leasedUntil = lease === undefined ? old.leasedUntil : until(lease)
      const row = { ...old, status, mailbox, wakeAt, state: state ?? old.state, revision: revision + 1, leasedUntil }
      return commit([stamped(row), ...jobs.filter((job) => !table.has(job.uid)).map((job) => fresh(job, 0))])
    },
    async due(flows, now, limit) {
      const ofFlows = [...table.values()].filter(({ flow }) => flows.includes(flow))
      const lapsed = ofFlows.filter(({ leasedUntil }) => leasedUntil !== null && leasedUntil <= Date.now())
      const woken = ofFlows.filter(({ leasedUntil, wakeAt }) => leasedUntil === null && (wakeAt ?? Infinity) <= now)
      const due = [...lapsed, ...woken.sort((a, b) => a.wakeAt - b.wakeAt)]
      return due.slice(0, limit).map(({ uid, flow, revision }) => ({ uid, flow, revision }))
    },
    list: async (filter) =>
      matching(filter)
        .sort((a, b) => b.updatedAt - a.updatedAt)
        .slice(0, filter.limit)
        .map(shown),
    async prune(filter) {
      const old = matching(filter).filter((row) => isFinished(row) && row.updatedAt <= Date.now() - filter.age)
      for (const { uid } of old) table.delete(uid)
      return old.length
    },
    async close() {},
  }
}

/** For `keep`. It throws for a time that is no Date, as a driver does. */
export const throughDate = (time) => Date.parse(new Date(time).toISOString())
