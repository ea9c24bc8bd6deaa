import { extended } from '../../shared/values.js'
import type { Mailbox, QueuedSignal } from '../format/row.js'
import type { StoredRow } from '../store/backend.js'
import type { Leasable } from '../store/storage.js'
import { readPages, sizeOf } from './mailbox.js'

/** The mailbox as its holder sees it. A signal that it uses leaves the store only with the next position. */
export class Inbox {
  /** The ids of all the signals that this holder has used. */
  readonly used = new Set<string>()
  /** Goes up with each thing that a wait does, and what it was at the last save. */
  version = 0
  savedVersion = 0
  /** Of those that are not saved yet: the ids, and the ones among them that did not count. */
  private readonly spent = new Set<string>()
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

  /** Those that it has read, used or not. */
  sent({ letters }: Mailbox): QueuedSignal[] {
    return [...this.paged.values(), ...letters]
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
    const { seen, pages, unseen = [] } = mailbox
    const paged = [...this.refused].filter((id) => pages && !seen.includes(id))
    return extended(this.without(mailbox, this.spent), {
      seen: seen.filter((id) => !this.refused.has(id)),
      unseen: paged.length > 0 ? [...unseen, ...paged] : mailbox.unseen,
    })
  }

  without(mailbox: Mailbox, ids: ReadonlySet<string>): Mailbox {
    const { letters, used = [], pagedSize = 0 } = mailbox
    const paged = [...ids].flatMap((id) => (!used.includes(id) && this.paged.get(id)) || [])
    const removal = paged.length > 0 && {
      used: [...used, ...paged.map(({ id }) => id)],
      pagedSize: pagedSize - sizeOf(paged),
    }
    return { ...mailbox, letters: letters.filter(({ id }) => !ids.has(id)), ...removal }
  }

  markSaved(): void {
    this.spent.clear()
    this.refused.clear()
    this.savedVersion = this.version
  }
}
