import { extended } from '../../../shared/values.js'
import { bytesOf } from '../../format/bytes.js'
import type { EffectEntry, Entry, PositionEntry, ValuesEntry } from '../../format/entries.js'
import { unlessEmpty, unlessFalse } from '../../format/omitting.js'
import { type Head, type Mailbox, pagesOf, printState } from '../../format/row.js'
import { append, type RowEdit, renew, withProgress } from '../../rows/changes.js'
import { pageRow, pageUids } from '../../rows/pages.js'
import type { Lease } from '../../store/lease.js'
import { printEntries, printEntry } from '../saved/printing.js'
import type { SavedRun } from '../saved/saved-run.js'
import { compact, isDueForCompaction, isDueForPage } from './compaction.js'
import type { OpenBlocks } from './open-blocks.js'

/** An entry, or a function that puts an entry's values in the heap and then gives it. It gives none if they cannot be saved. */
type UnprintedEntry = Entry | (() => Promise<Entry | undefined>)

type EditOf = (mailbox: Mailbox) => RowEdit

/**
 * Appends a holder's entries to the journal of its row, in the order in which they were made. Writes take turns, and
 * none starts while an `.around` block is open.
 */
export class JournalWriter {
  head: Head
  isWriting = false
  hasWritten = false
  /** Effects as they were before changes that are not written yet, and so as the store may still have them. */
  readonly outdated: EffectEntry[] = []
  private unprinted: UnprintedEntry[] = []
  /** Entries that are printed and not yet written. */
  private printed: string[] = []
  private tail: readonly string[]
  private pagedSize: number
  private hasProgress = false
  private readonly listeners: (() => void)[] = []
  private queue: Promise<unknown> = Promise.resolve()
  /** After a write has failed, what the store has is not known, so no more entries may follow. */
  private failure: [error: unknown] | undefined

  constructor(
    private readonly saved: SavedRun,
    private readonly lease: Lease,
    private readonly keepsMoves: boolean,
    private readonly blocks: OpenBlocks,
  ) {
    this.head = saved.head
    this.tail = saved.tail
    this.pagedSize = saved.pagedSize
  }

  get isSaved(): boolean {
    return this.unprinted.length + this.printed.length === 0 && !this.isWriting
  }

  /** The entry counts at once, and is written with the next save. `prepare` puts its values in the heap. */
  record(entry: Entry, prepare?: () => Promise<unknown>): void {
    const { journal } = this.saved
    const effect = 'n' in entry && journal.effects.get(entry.n)
    if (effect) this.outdated.push({ ...effect })
    journal.apply(entry)
    this.unprinted.push(prepare ? () => prepare().then(() => entry) : entry)
  }

  /** For an entry that only a later pass reads. */
  append(prepare: () => Promise<Entry | undefined>): void {
    this.unprinted.push(async () => {
      const entry = await prepare()
      if (entry) this.saved.journal.oldReaders.onEntry(entry)
      return entry
    })
  }

  /** The next save clears the row's count of crashes. */
  noteProgress(): void {
    this.hasProgress = true
  }

  /** `listener` hears when a write that starts after now has succeeded, which shows that the row is still this holder's. */
  afterNextWrite(listener: () => void): void {
    this.listeners.push(listener)
  }

  flush(): Promise<unknown> {
    // With nothing to write it takes no turn, or two arms that wait for a quiet writer would keep it busy for good.
    return this.enqueue(
      async () =>
        (this.failure || !this.isSaved) && this.turn(async () => this.printed.length > 0 && this.write(renew)),
    )
  }

  /** Makes an edit that gives the row back. The unsaved entries go with it, if they can still be written. */
  async release(editOf: EditOf): Promise<void> {
    const canAppend = !this.failure && !this.isSaved && !this.blocks.isOpen
    if (canAppend) await this.inTurn(() => this.write(editOf)).catch(() => this.lease.write(editOf))
    else await this.lease.write(editOf)
  }

  /** Runs `work` with every entry so far printed, and no other write under way. */
  inTurn<Answer>(work: () => Promise<Answer>): Promise<Answer> {
    return this.enqueue(() => this.turn(work))
  }

  /** Only in a turn. */
  get isDueForCompaction(): boolean {
    return isDueForCompaction(this.saved, this.head, this.size)
  }

  /** Only in a turn. Returns the entries that should replace the journal, if that is worth it. */
  compacted(position: PositionEntry, carried: readonly Entry[]): Entry[] | undefined {
    const [entries, compactAt] = compact(this.saved, this.head, this.size, position, carried)
    this.head = extended(this.head, { compactAt })
    return entries
  }

  /** Only in a turn. Appends what is printed or, if `compacted` is given, replaces the journal with that. */
  write(editOf: EditOf, compacted?: readonly Entry[]): Promise<RowEdit> {
    return this.guarded(() => this.send(editOf, compacted))
  }

  private async send(editOf: EditOf, compacted: readonly Entry[] | undefined): Promise<RowEdit> {
    const { journal, owner, storage } = this.saved
    const changes = this.outdated.length
    await this.print()
    const before = pagesOf(this.head)
    // An earlier save superseded these, so no reader that starts now can want them.
    await storage.pages.blank(pageUids(owner, 'journal', before.blanked, before.first))
    const text = (compacted ? this.startOver(compacted) : [...this.tail, ...this.printed]).join()
    const isLong = isDueForPage(this.head, text.length)
    const pages = isLong ? [pageRow(owner, 'journal', before.next, `[${text}]`)] : []
    const tail = isLong || text === '' ? [] : [text]
    const next = before.next + pages.length
    const head = extended(this.head, {
      isRollingBack: unlessFalse(journal.isRollingBack),
      barsOldReaders: unlessFalse(journal.oldReaders.wouldMisread),
      trace: this.saved.trace,
      pages: next > 0 ? { blanked: before.first, first: compacted ? before.next : before.first, next } : undefined,
    })
    const appended = { state: printState(head, tail), pages, hasStopped: journal.stop !== undefined }
    const { hasProgress } = this
    const listeners = this.listeners.splice(0)
    const edit = await this.lease.write((found) => {
      const mailbox = hasProgress ? withProgress(found) : found
      return append(editOf(mailbox), mailbox, appended)
    })
    Object.assign(this, { head, tail, printed: [], hasWritten: true })
    this.outdated.splice(0, changes)
    for (const listener of listeners) listener()
    if (hasProgress) this.hasProgress = false
    if (isLong) this.pagedSize += bytesOf(text)
    return edit
  }

  private startOver(compacted: readonly Entry[]): string[] {
    const [values] = compacted as readonly [ValuesEntry]
    this.saved.journal.heap.keepOnly(values.nodes)
    this.pagedSize = 0
    return printEntries(this.saved, compacted)
  }

  private enqueue<Answer>(work: () => Promise<Answer>): Promise<Answer> {
    const done = this.queue.then(work)
    this.queue = done.catch(() => {})
    return done
  }

  private async turn<Answer>(work: () => Promise<Answer>): Promise<Answer> {
    while (this.blocks.isOpen) await this.blocks.whenClosed()
    if (this.failure) throw this.failure[0]
    this.isWriting = true
    try {
      await this.guarded(() => this.print())
      return await work()
    } finally {
      this.isWriting = false
    }
  }

  private get size(): number {
    const { unsaved } = this.saved.journal.heap
    return this.pagedSize + bytesOf(this.tail.join(), this.printed.join(), JSON.stringify(unsaved))
  }

  private async print(): Promise<void> {
    for (const unprinted of this.unprinted.splice(0)) {
      const entry = typeof unprinted === 'function' ? await unprinted() : unprinted
      if (!entry) continue
      this.printValues()
      this.printed.push(JSON.stringify(entry))
    }
  }

  private printValues(): void {
    const { journal, contexts } = this.saved
    const [nodes, moves] = [journal.heap.takeUnsaved(), contexts.takeMoves()]
    if (nodes.length === 0) return
    this.printed.push(
      printEntry(this.saved, { type: 'values', nodes, moves: this.keepsMoves ? unlessEmpty(moves) : undefined }),
    )
  }

  private async guarded<Answer>(work: () => Promise<Answer>): Promise<Answer> {
    try {
      return await work()
    } catch (error) {
      this.failure ??= [error]
      throw error
    }
  }
}
