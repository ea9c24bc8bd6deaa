import { LONGEST_TIMER } from '../../shared/duration.js'
import { RunError } from '../../shared/errors.js'
import { type Mailbox, readMailbox, readState } from '../format/row.js'
import { applyEdit, type RowEdit, renew, take } from '../rows/changes.js'
import type { Owner } from '../rows/pages.js'
import { isFinished, type StoredRow } from './backend.js'
import type { Leasable, Storage } from './storage.js'

export interface Holder {
  /** Whether user code is running. */
  readonly isBusy: boolean
  /** Hears of each new mailbox before the lease goes on with it. */
  onMailbox(row: StoredRow, mailbox: Mailbox): Promise<void> | void
  onLost(error: unknown): void
}

/**
 * The right to run one row. Others may add to its mailbox meanwhile, so a write that meets a newer revision reads the
 * row again, and goes on only if the fencing token is still its own.
 *
 * It also runs out by this process's own clock. That counts from before the write that renewed it, so the holder stops
 * before the store can give the row to another.
 */
export class Lease {
  row: StoredRow
  holder: Holder | undefined
  private readonly storage: Storage
  private readonly owner: Owner
  private format: number
  private timer: ReturnType<typeof setTimeout> | undefined
  private writing: Promise<unknown> = Promise.resolve()
  private isRenewing = false
  private isOverdue = false
  private held = true
  private isReleased = false

  /** The row is leased already, under the token in `mailbox`, by a write that was sent at `renewedAt`. */
  constructor(
    { storage, row, owner, format }: Leasable,
    public mailbox: Mailbox,
    private renewedAt: number,
  ) {
    this.storage = storage
    this.row = row
    this.owner = owner
    this.format = format
    this.tickIn(Math.max(renewedAt + storage.lease / 3 - performance.now(), 0))
  }

  /** Returns `undefined` if the row has changed since it was read. */
  static async take(saved: Leasable, found: Mailbox, isAlone = false): Promise<Lease | undefined> {
    const { storage, owner, format } = saved
    const { change, row, mailbox } = take(saved, found, storage.lease, isAlone)
    const sentAt = performance.now()
    if (!(await storage.swap(saved.row, change))) return undefined
    return new Lease({ storage, owner, format, row }, mailbox, sentAt)
  }

  get isLive(): boolean {
    return this.held && performance.now() < this.renewedAt + this.storage.lease
  }

  /** `edit` sees the latest mailbox, may be asked again, and may decline. Returns the edit that was made. */
  write<Made extends RowEdit | undefined>(edit: (mailbox: Mailbox) => Made): Promise<Made> {
    const written = this.writing.then(() => this.swap(edit))
    this.writing = written.catch(() => {})
    return written
  }

  /** One that has run out by the clock can still be renewed, if nobody has taken the row. */
  async revive(): Promise<void> {
    for (let tries = 0; !this.isLive; tries++) {
      if (tries === 3) throw this.lost()
      await this.write(renew)
    }
  }

  /** Stops renewing. Unless it was released, the lease runs out by itself. */
  drop(): void {
    this.held = false
    clearTimeout(this.timer)
  }

  get isDropped(): boolean {
    return !this.held
  }

  /** Drops it, and gives the error that says so. */
  lost(): RunError {
    this.drop()
    const advice = "Another process finishes it. If this one was only slow, raise the store's `lease`."
    return new RunError('lease_lost', `This process has lost its lease on the run ${this.row.uid}. ${advice}`)
  }

  private async swap<Made extends RowEdit | undefined>(editOf: (mailbox: Mailbox) => Made): Promise<Made> {
    // Once the lease has run out, a revision that fits proves nothing: the run may have been pruned, and its uid used again.
    let isOwn = this.isLive || (this.held && (await this.reread()))
    for (; isOwn && this.held; isOwn = await this.reread()) {
      const edit = editOf(this.mailbox)
      if (!edit || (await this.send(edit))) return edit
    }
    throw this.lost()
  }

  /** Returns whether the row is still this holder's. */
  private async reread(): Promise<boolean> {
    const latest = await this.storage.backend.read(this.row.uid)
    const mailbox = latest && readMailbox(latest)
    if (!latest || mailbox?.token !== this.mailbox.token) return false
    // A different state, or a release, is a write of our own whose answer was lost. What it did is not known here.
    if (!mailbox.isHeld || (latest.state !== this.row.state && !isRelisted(this.row, latest))) return false
    await this.adopt(latest, mailbox)
    return true
  }

  private async send(edit: RowEdit): Promise<boolean> {
    const { row, owner, format, mailbox, storage } = this
    const next = applyEdit({ row, owner, format, mailbox }, edit, storage.lease)
    const sentAt = performance.now()
    if (!(await storage.swap(row, next.change))) return false
    this.format = next.format
    this.renewedAt = sentAt
    this.isOverdue = false
    this.isReleased = edit.release === true
    if (this.isReleased) this.drop()
    await this.adopt(next.row, next.mailbox)
    return true
  }

  private async adopt(row: StoredRow, mailbox: Mailbox): Promise<void> {
    if (this.held) await this.holder?.onMailbox(row, mailbox)
    this.row = row
    this.mailbox = mailbox
  }

  private tick(): void {
    const { lease } = this.storage
    const age = performance.now() - this.renewedAt
    // Running code has to be stopped on time. Without any, a write under way gets one more lease's time to succeed.
    if (age >= lease && (this.isOverdue || this.holder?.isBusy)) {
      const error = this.lost()
      this.holder?.onLost(error)
      return
    }
    this.isOverdue = age >= lease
    if (age >= lease / 3) this.renewInBackground()
    this.tickIn(untilNextTick(age, lease))
  }

  private tickIn(milliseconds: number): void {
    this.timer = setTimeout(() => this.tick(), Math.min(Math.ceil(milliseconds), LONGEST_TIMER))
    this.timer.unref?.()
  }

  private renewInBackground(): void {
    if (this.isRenewing) return
    this.isRenewing = true
    const before = this.renewedAt
    this.write(() => (this.renewedAt === before ? renew() : undefined))
      .then(() => {
        clearTimeout(this.timer)
        if (this.held) this.tickIn(Math.max(this.renewedAt + this.storage.lease / 3 - performance.now(), 1))
      })
      // While it is still held, the database may be back for the next renewal. After a release, none was needed.
      .catch((error) => {
        if (!this.held && !this.isReleased) this.holder?.onLost(error)
      })
      .finally(() => {
        this.isRenewing = false
      })
  }
}

/** A run that has ended lists its problems in its state, so a job or a late step adds to that, also while it is held. */
function isRelisted(known: StoredRow, latest: StoredRow): boolean {
  const haveEnded = isFinished(known.status) && isFinished(latest.status)
  return haveEnded && readState(known).head.id === readState(latest).head.id
}

/** A lease is renewed at a third of its length, and looked at again no later than when it runs out. */
function untilNextTick(age: number, lease: number): number {
  if (age >= lease) return lease
  if (age < lease / 3) return lease / 3 - age
  return Math.min(lease / 3, lease - age)
}
