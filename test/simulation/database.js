import { placeName } from './places.js'

/** A `wakeAt` this late means that no worker will come. */
export const NEVER = 8.6e15

export const isFinished = (status) => status !== 'waiting' && status !== 'running'

/** The name of the place of the job that a row is for. */
function jobOf({ state }) {
  const { place = [] } = JSON.parse(state).head
  return placeName(
    { name: place.at(-1)?.name.replace('afterSuccess ', '') },
    place.flatMap(({ round }) => round ?? []),
  )
}

/**
 * The seven methods of a backend, with no knowledge of what the rows hold.
 * Beside them it notes who holds each lease.
 * `sender` is `{ process, cause }`, and a write leaves its note in `sender.write`.
 */
export class Database {
  rows = new Map()

  constructor(world) {
    this.world = world
  }

  get now() {
    return this.world.scheduler.now
  }

  insert(sender, given, lease) {
    if (this.rows.has(given.uid)) return false
    const row = { ...given, revision: 0, updatedAt: this.now, leasedUntil: null, lease: undefined }
    if (row.parent) row.run = sender.run
    this.rows.set(row.uid, row)
    this.#written(sender, row, lease)
    return true
  }

  read(_, uid) {
    const row = this.rows.get(uid)
    return row && this.#shown(row)
  }

  update(sender, uid, revision, { status, mailbox, wakeAt, state, lease, jobs = [] }) {
    const row = this.rows.get(uid)
    if (row?.revision !== revision) return false
    if (isFinished(row.status) && !isFinished(status) && !row.parent) this.world.operator.onRestart(sender, uid)
    const hadEnded = isFinished(status) && isFinished(row.status)
    const isRerun = row.parent !== null && row.status === 'failure' && !isFinished(status)
    const wasIdle = isFinished(row.status) === isFinished(status) && !row.mailbox.includes('"stuck":')
    row.refusedIn = mailbox.includes('"code":"flow_changed"') ? (row.refusedIn ?? sender.process) : undefined
    if (row.refusedIn && row.parent) this.world.runOfRow(uid).wasRefused = true
    Object.assign(row, { status, mailbox, wakeAt, state: state ?? row.state, revision: revision + 1 })
    row.updatedAt = this.now
    if (status === 'success' && row.lease?.job) row.lease.run.succeededJobs.add(row.lease.job)
    this.#written(sender, row, lease, hadEnded, state !== undefined)
    // Only `retryRun` takes a row that has ended. It may come to that from another lease, such as a stuck job's.
    if (sender.write?.isTaken) row.lease.isRedo = hadEnded || (sender.cause?.verb === 'retryRun' && wasIdle)
    if (sender.write?.isTaken) row.lease.isRerun = isRerun
    for (const job of jobs) this.insert({ run: this.world.runOfRow(uid) }, job, 0)
    return true
  }

  due(_, flows, now, limit) {
    const rank = ({ leasedUntil, wakeAt }) =>
      leasedUntil === null ? (wakeAt ?? Infinity) : leasedUntil <= this.now ? -1 : Infinity
    return [...this.rows.values()]
      .filter((row) => rank(row) <= now && flows.includes(row.flow))
      .sort((a, b) => rank(a) - rank(b))
      .slice(0, limit)
      .map(({ uid, flow, revision }) => ({ uid, flow, revision }))
  }

  list(_, filter) {
    const rows = this.#matching(filter).sort((a, b) => b.updatedAt - a.updatedAt)
    return rows.slice(0, filter.limit).map((row) => this.#shown(row))
  }

  prune(_, filter) {
    const old = this.#matching(filter).filter((row) => isFinished(row.status) && row.updatedAt <= this.now - filter.age)
    for (const { uid } of old) this.rows.delete(uid)
    for (const job of old.filter(({ parent, status }) => parent && status === 'failure'))
      this.world.runOfRow(job.parent).prunedJobs.push(jobOf(job))
    this.hasOrphanedPages ||= old.some(({ wakeAt }) => wakeAt !== null && wakeAt < NEVER)
    return old.length
  }

  close() {}

  /** The rows as they are now, as a backend that only reads. */
  snapshot() {
    const copy = new Database({ scheduler: { now: this.now } })
    for (const [uid, row] of this.rows) copy.rows.set(uid, { ...row })
    const refuse = () => Promise.reject(new Error('A snapshot is only read'))
    const [read, list] = [copy.read, copy.list].map((method) => async (given) => method.call(copy, {}, given))
    return { read, list, insert: refuse, update: refuse, due: refuse, prune: refuse, close() {} }
  }

  /** When a worker next has something to do. */
  get nextDue() {
    let next = NEVER
    for (const { leasedUntil, wakeAt } of this.rows.values()) next = Math.min(next, leasedUntil ?? wakeAt ?? NEVER)
    return next
  }

  #matching({ flow, status }) {
    return [...this.rows.values()].filter(
      (row) => row.flow === (flow ?? row.flow) && row.status === (status ?? row.status),
    )
  }

  #shown({ uid, flow, parent, status, state, mailbox, wakeAt, revision, updatedAt, leasedUntil }) {
    return { uid, flow, parent, status, state, mailbox, wakeAt, revision, updatedAt, leased: leasedUntil > this.now }
  }

  #written(sender, row, length, hadEnded, hasState) {
    const { world } = this
    if (row.flow === 'Payout') return this.#writtenInner(row, length)
    const { process, cause } = sender
    const run = world.runOfRow(row.uid)
    if (row.uid.startsWith('~page.')) world.saw('page')
    if (!process) return
    const at = world.tick()
    // A holder may revive a lease that has run out. Its fencing token tells that from a new one.
    const token = /"token":(\d+)/.exec(row.mailbox)?.[1]
    const isOwn = row.lease?.process === process && token === row.lease.token
    const isHeld = isOwn && (length > 0 || row.leasedUntil > this.now || cause === row.lease)
    const isTaken = length > 0 && !isHeld
    const what = row.parent ? `job ${world.alias(row.uid, 'j')}` : 'the run'
    if (isTaken) {
      const call = cause?.verb && cause
      row.lease = { run, process, uid: row.uid, token, isJob: row.parent !== null, at, call, writes: [] }
      if (row.parent && world.library.release !== '1.0') row.lease.job = jobOf(row)
      // A run may take the lease of its job.
      row.lease.isOfWorker = !call && (cause?.isOfWorker ?? true)
      run.leases.push(row.lease)
      world.note(process, run, `takes ${what}`)
    }
    const lease = isTaken || (isHeld && (length !== undefined || cause === row.lease)) ? row.lease : undefined
    if (length !== undefined) row.leasedUntil = length > 0 ? this.now + length : null
    if (length > 0) row.lease.until = row.leasedUntil
    if (length === 0 && row.lease) {
      Object.assign(row.lease, { until: Math.min(this.now, row.lease.until), isReleased: isHeld })
      // A worker that puts a row off does not take it, and its holder may yet revive the lease.
      if (isHeld) row.lease = undefined
    }
    sender.write = { at, lease, isTaken, answeredAt: Infinity }
    lease?.writes.push(sender.write)
    if (lease && !isTaken && (hasState || length === 0)) {
      world.note(process, run, `${hasState ? 'saves' : 'leaves'} ${what}${length === 0 ? ` as ${row.status}` : ''}`)
    }
    if (row.parent || hadEnded) return
    if (cause?.verb && cause.run === run) cause.committedAt ??= at
    if (isFinished(row.status)) run.ending = { at, time: this.now, lease }
  }

  /** The checks know an inner run only by its money and its result. */
  #writtenInner(row, length) {
    if (length !== undefined) row.leasedUntil = length > 0 ? this.now + length : null
  }
}
