import type { Mailbox, QueuedSignal } from '../format/row.js'
import { withoutDeliveryIds, withoutSignals } from '../rows/mailboxes.js'
import type { StoredRow } from '../store/backend.js'
import type { Leasable } from '../store/storage.js'
import { readPages } from './mailbox.js'

/** The mailbox as its holder sees it. A signal that it uses leaves the store only with the next position. */
export class Inbox {
  /** The ids of all the signals that this holder has used. */
  readonly used = new Set<string>()
  /** Goes up each time that a wait uses a signal, or times out. */
  version = 0
  /** `version` as it was at the last position. */
  savedVersion = 0
  /** The ids of the signals that it has used since the last position. */
  private readonly spent = new Set<string>()
  /** Those among them that did not count. */
  private readonly refused = new Set<string>()
  private readonly paged = new Map<string, QueuedSignal>()
  private pages = 0

  constructor(private readonly saved: Leasable) {}

  /** Reads the pages that it has not seen. Returns false if another holder has ended the run, and they are gone. */
  async load(row: StoredRow, { pages = 0 }: Mailbox): Promise<boolean> {
    if (pages <= this.pages) return true
    const found = await readPages(this.saved, row, this.pages, pages)
    if (!found) return false
    for (const { used = [], letters } of found) {
      for (const id of used) this.paged.delete(id)
      for (const signal of letters) this.paged.set(signal.id, signal)
    }
    this.pages = pages
    return true
  }

  /** The unused signals, oldest first. */
  *signals({ letters, used = [] }: Mailbox): Generator<QueuedSignal> {
    for (const signal of this.paged.values()) if (!this.spent.has(signal.id) && !used.includes(signal.id)) yield signal
    for (const signal of letters) if (!this.spent.has(signal.id)) yield signal
  }

  /** A signal that it has read, used or not. */
  find({ letters }: Mailbox, id: string): QueuedSignal | undefined {
    return this.paged.get(id) ?? letters.find((signal) => signal.id === id)
  }

  use({ id }: QueuedSignal): void {
    this.used.add(id)
    this.spent.add(id)
    this.version++
  }

  /** The signal did not count, so its `deliveryId` may come again. */
  refuse({ id }: QueuedSignal): void {
    this.refused.add(id)
  }

  /** The mailbox to save with a position. */
  withoutUsed(mailbox: Mailbox): Mailbox {
    return withoutDeliveryIds(withoutSignals(mailbox, this.spent, this.paged), this.refused)
  }

  without(mailbox: Mailbox, id: string): Mailbox {
    return withoutSignals(mailbox, new Set([id]), this.paged)
  }

  markSaved(): void {
    this.spent.clear()
    this.refused.clear()
    this.savedVersion = this.version
  }
}
