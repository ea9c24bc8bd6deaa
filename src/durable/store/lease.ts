import { LONGEST_TIMER } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import { extended } from '../../shared/values.js'
import { FORMAT, type Mailbox, readMailbox } from '../format/row.js'
import { packMailbox } from '../signals/mailbox.js'
import type { Change, StoredRow } from './backend.js'
import type { Owner } from './pages.js'
import type { Leasable, Storage } from './storage.js'

export type Edit = Partial<Omit<Change, 'mailbox' | 'lease'>> & {
  readonly mailbox?: Mailbox
  readonly release?: boolean
}

export interface Holder {
  /** Whether user code is running. */
  readonly isBusy: boolean
  /** Hears of each new mailbox before the lease goes on with it. */
  onMailbox(row: StoredRow, mailbox: Mailbox): Promise<void> | void
  onLost(error: unknown): void
}

/** How many holders in a row have crashed, for a row that is not leased. */
export function crashesOf({ crashes = 0, isHeld }: Mailbox): number {
  return crashes + Number(isHeld ?? false)
}

/**
 * The right to run one row. Others may add to its mailbox meanwhile, so a write that meets a newer revision reads the
 * row again, and goes on only if the fencing token is still its own. It also runs out by this process's own clock, counted
 * from before the write that renewed it, and so before the store gives the row to another.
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
    const { storage, row, owner, format } = saved
    const { mailbox, text, pages } = packMailbox(
      owner,
      format,
      extended(found, {
        token: found.token + 1,
        attempts: found.isHeld ? found.attempts || 1 : found.attempts + 1,
        crashes: crashesOf(found) || undefined,
        isHeld: true,
        isInterrupted: found.isInterrupted || found.isHeld,
        isAlone: isAlone || undefined,
        stuck: undefined,
        letters: found.setAside ? [found.setAside, ...found.letters] : found.letters,
        setAside: undefined,
        isResting: undefined,
      }),
    )
    const sentAt = performance.now()
    const change = { status: row.status, wakeAt: row.wakeAt, mailbox: text, lease: storage.lease, jobs: pages }
    if (!(await storage.backend.update(row.uid, row.revision, change))) return undefined
    return new Lease({ storage, owner, format, row: { ...row, revision: row.revision + 1 } }, mailbox, sentAt)
  }

  get isLive(): boolean {
    return this.held && performance.now() < this.renewedAt + this.storage.lease
  }

  /** `edit` sees the latest mailbox, may be asked again, and may decline. Returns the edit that was made. */
  write(edit: (mailbox: Mailbox) => Edit | undefined): Promise<Edit | undefined> {
    const written = this.writing.then(() => this.swap(edit))
    this.writing = written.catch(() => {})
    return written
  }

  /** One that has run out by the clock can still be renewed, if nobody has taken the row. */
  async revive(): Promise<void> {
    for (let tries = 0; !this.isLive; tries++) {
      if (tries === 3) throw this.lost()
      await this.write(() => ({}))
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

  private async swap(editOf: (mailbox: Mailbox) => Edit | undefined): Promise<Edit | undefined> {
    // While it was out, the run may have been pruned and its uid used again, so a revision that fits proves nothing.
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
    // A different state, or a release, is a write of our own whose answer was lost. What it did is not known here.
    if (mailbox?.token !== this.mailbox.token || latest?.state !== this.row.state || !mailbox.isHeld) return false
    await this.adopt(latest, mailbox)
    return true
  }

  private async send(edit: Edit): Promise<boolean> {
    const { row, storage } = this
    const { state, release, status = row.status, wakeAt: time = row.wakeAt, jobs = [] } = edit
    const format = state === undefined ? this.format : FORMAT
    const released = release && { isHeld: undefined, isAlone: undefined, crashes: undefined }
    const { mailbox, text, pages } = packMailbox(
      this.owner,
      format,
      extended(edit.mailbox ?? this.mailbox, { ...released }),
    )
    const wakeAt = time && Math.ceil(time)
    const change = { status, wakeAt, mailbox: text, lease: release ? 0 : storage.lease, jobs: [...jobs, ...pages] }
    const sentAt = performance.now()
    if (
      !(await storage.backend.update(row.uid, row.revision, state === undefined ? change : extended(change, { state })))
    )
      return false
    this.format = format
    this.renewedAt = sentAt
    this.isOverdue = false
    this.isReleased = release === true
    if (release) this.drop()
    await this.adopt(
      { ...row, status, wakeAt, mailbox: text, state: state ?? row.state, revision: row.revision + 1 },
      mailbox,
    )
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
    // With no code to stop, a write that is under way gets one more lease's time to show that the row is still ours.
    if (age >= lease && (this.isOverdue || this.holder?.isBusy)) {
      const error = this.lost()
      this.holder?.onLost(error)
      return
    }
    this.isOverdue = age >= lease
    if (age >= lease / 3) this.renew()
    this.tickIn(this.isOverdue ? lease : age < lease / 3 ? lease / 3 - age : Math.min(lease / 3, lease - age))
  }

  private tickIn(milliseconds: number): void {
    this.timer = setTimeout(() => this.tick(), Math.min(Math.ceil(milliseconds), LONGEST_TIMER))
    this.timer.unref?.()
  }

  private renew(): void {
    if (this.isRenewing) return
    this.isRenewing = true
    const before = this.renewedAt
    this.write(() => (this.renewedAt === before ? {} : undefined))
      .then(() => {
        clearTimeout(this.timer)
        if (this.held) this.tickIn(Math.max(this.renewedAt + this.storage.lease / 3 - performance.now(), 1))
      })
      // A database that is out of reach may be back for the next renewal. One in line behind a release is not needed.
      .catch((error) => this.held || this.isReleased || this.holder?.onLost(error))
      .finally(() => {
        this.isRenewing = false
      })
  }
}
