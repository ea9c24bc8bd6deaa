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
 * The holder also times the lease by its own clock, from just before it sent the last renewal. So it stops before the
 * store can give the row to another process.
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

  /**
   * `edit` gets the latest mailbox, and returns `undefined` to write nothing. It is called again after a conflict.
   * Returns the edit that was made.
   */
  write<Made extends RowEdit | undefined>(edit: (mailbox: Mailbox) => Made): Promise<Made> {
    const written = this.writing.then(() => this.swap(edit))
    this.writing = written.catch(() => {})
    return written
  }

  /** Renews a lease that has run out by this process's clock. That works as long as nobody else has taken the row. */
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
    // After the lease has run out, read the row first. The revision could match by chance, if the run was pruned and
    // its uid used again.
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
    // The token is ours, so a release or a new state comes from a write of ours whose answer was lost. Give the lease
    // up, since we cannot tell what that write did.
    const hasUnknownState = (): boolean => latest.state !== this.row.state && !isRelisted(this.row, latest)
    if (!mailbox.isHeld || hasUnknownState()) return false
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
    // User code must be stopped as soon as the lease runs out. If none is running, a slow write gets one more lease
    // period to succeed.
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
      // A failed renewal is tried again at the next tick. Tell the holder only if the lease is lost, and was not
      // released on purpose.
      .catch((error) => {
        if (!this.held && !this.isReleased) this.holder?.onLost(error)
      })
      .finally(() => {
        this.isRenewing = false
      })
  }
}

/**
 * Whether a change of state can be a job or a late step adding to the problems of an ended run. They may do so while it
 * is leased.
 */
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
