/** A backend in memory, with the seven methods and no more. `written.bytes` adds up all the text that it is sent. */
export function countingBackend() {
  const rows = new Map()
  const written = { bytes: 0 }
  const count = ({ uid, state = '', mailbox }) => {
    written.bytes += Buffer.byteLength(uid) + Buffer.byteLength(state) + Buffer.byteLength(mailbox)
  }
  const until = (lease) => (lease > 0 ? Date.now() + lease : null)
  const add = (row, lease) => {
    if (rows.has(row.uid)) return false
    rows.set(row.uid, { ...row, revision: 0, updatedAt: Date.now(), leasedUntil: until(lease) })
    return true
  }
  const unused = async () => {
    throw new Error('The benchmark neither lists nor prunes')
  }
  const backend = {
    async insert(row, lease) {
      count(row)
      return add(row, lease)
    },
    async read(uid) {
      if (!rows.has(uid)) return undefined
      const { leasedUntil, ...row } = rows.get(uid)
      return { ...row, leased: leasedUntil > Date.now() }
    },
    async update(uid, revision, { lease, jobs = [], state, ...rest }) {
      for (const sent of [{ uid, state, ...rest }, ...jobs]) count(sent)
      const old = rows.get(uid)
      if (old?.revision !== revision) return false
      const leasedUntil = lease === undefined ? old.leasedUntil : until(lease)
      const stamps = { revision: revision + 1, updatedAt: Date.now(), leasedUntil }
      rows.set(uid, { ...old, ...rest, state: state ?? old.state, ...stamps })
      for (const job of jobs) add(job, 0)
      return true
    },
    async due(flows, now, limit) {
      const isDue = ({ leasedUntil, wakeAt }) =>
        leasedUntil === null ? wakeAt !== null && wakeAt <= now : leasedUntil <= Date.now()
      return [...rows.values()].filter((row) => flows.includes(row.flow) && isDue(row)).slice(0, limit)
    },
    list: unused,
    prune: unused,
    async close() {},
  }
  return { backend, written }
}
