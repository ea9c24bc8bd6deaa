import { extended } from '../../shared/values.js'
import { bytesOf } from '../format/bytes.js'
import type { Entry } from '../format/entries.js'
import { type Head, type Mailbox, printState } from '../format/row.js'
import type { Edit, Lease } from '../store/lease.js'
import { pageRow, pageUids } from '../store/pages.js'
import { printEntry, sizeOfJournal } from './printing.js'
import type { SavedRun } from './saved-run.js'

/** Every save writes the entries that the row has, so past this many characters they move to a page. */
const LONGEST_TAIL = 2000

/** Gives an entry once its values are in the heap, or nothing if they cannot be. */
type Draft = Entry | (() => Promise<Entry | undefined>)

export type EditOf = (mailbox: Mailbox) => Edit | undefined

/** Appends a holder's entries to the journal of its row, in the order in which they were made. */
export class JournalWriter {
  head: Head
  isWriting = false
  hasWritten = false
  private drafts: Draft[] = []
  /** Entries that are printed and not yet written. */
  private printed: string[] = []
  private tail: readonly string[]
  private pagedSize: number
  private hasProgress = false
  private queue: Promise<unknown> = Promise.resolve()
  /** After this, what the store has is not known, and no more entries may follow. */
  private failure: [error: unknown] | undefined

  constructor(
    private readonly saved: SavedRun,
    private readonly lease: Lease,
    private readonly keepsMoves: boolean,
    /** While this gives a promise, nothing is written. */
    private readonly barrier: () => Promise<void> | undefined,
  ) {
    this.head = saved.head
    this.tail = saved.tail
    this.pagedSize = saved.pagedSize
  }

  get isSaved(): boolean {
    return this.drafts.length === 0 && this.printed.length === 0 && !this.isWriting
  }

  /** It counts at once, and is written with the next save. `prepare` puts its values in the heap. */
  record(entry: Entry, prepare?: () => Promise<unknown>): void {
    this.saved.history.apply(entry)
    this.drafts.push(prepare ? () => prepare().then(() => entry) : entry)
  }

  /** For an entry that only a later pass reads. */
  append(draft: () => Promise<Entry | undefined>): void {
    this.drafts.push(draft)
  }

  /** The run has got further than any pass before, so the crashes of those no longer count against it. */
  noteProgress(): void {
    this.hasProgress = true
  }

  flush(): Promise<unknown> {
    // With nothing to write it takes no turn, or two arms that wait for a quiet writer would keep it busy for good.
    return this.enqueue(
      async () =>
        (this.failure || !this.isSaved) && this.turn(async () => this.printed.length > 0 && this.write(() => ({}))),
    )
  }

  /** Gives the row back, with the entries so far if they can still follow. */
  async release(editOf: (mailbox: Mailbox) => Edit): Promise<void> {
    const edit: EditOf = (mailbox) => ({ ...editOf(mailbox), release: true })
    if (!this.failure && !this.isSaved && !this.barrier())
      await this.inTurn(() => this.write(edit)).catch(() => this.lease.write(edit))
    else await this.lease.write(edit)
  }

  /** Runs `work` with every entry so far printed, and no other write under way. */
  inTurn<Answer>(work: () => Promise<Answer>): Promise<Answer> {
    return this.enqueue(() => this.turn(work))
  }

  /** In a turn: whether the journal has grown enough to be searched for what is no longer needed. */
  get isDueForCompaction(): boolean {
    return this.size > Math.min(this.head.compactAt ?? LONGEST_TAIL, this.limit)
  }

  /** In a turn: returns the entries that should replace the journal, if that is worth it. Throws if even they are too large. */
  compacted(entries: () => readonly Entry[]): Entry[] | undefined {
    const { history, storage, flow } = this.saved
    const { size } = this
    const sized = (): [Entry[], number] => {
      const snapshot = history.withValues(entries())
      return [snapshot, bytesOf(`[${snapshot.map((entry) => printEntry(this.saved, entry))}]`)]
    }
    let [snapshot, least] = sized()
    if (least > this.limit / 2 && history.timeline.steps.length > 0) {
      history.timeline.clear()
      ;[snapshot, least] = sized()
    }
    let counted = sizeOfJournal(this.saved, snapshot, least)
    if (counted > storage.maxBytes && history.start?.params) {
      history.start = { ...history.start, params: undefined }
      ;[snapshot, least] = sized()
      counted = sizeOfJournal(this.saved, snapshot, least)
    }
    storage.checkSize(`The context of ${flow.name}`, counted)
    // One that fits only by its data is past the limit whatever is done, and must not be written again at every wait.
    const bringsWithinLimit = size > this.limit && least <= storage.maxBytes
    const isWorthIt = bringsWithinLimit || least <= size / 2 || (least <= LONGEST_TAIL && !this.head.pages)
    this.head = { ...this.head, compactAt: Math.max(2 * (isWorthIt ? least : size), LONGEST_TAIL) }
    return isWorthIt ? snapshot : undefined
  }

  /** In a turn: writes what is printed or, in the place of the whole journal, `snapshot`. */
  write(editOf: EditOf, snapshot?: readonly Entry[]): Promise<Edit | undefined> {
    return this.guarded(() => this.send(editOf, snapshot))
  }

  private async send(editOf: EditOf, snapshot: readonly Entry[] | undefined): Promise<Edit | undefined> {
    const { history, owner, storage } = this.saved
    await this.print()
    let { blanked = 0, first = 0, next = 0 } = this.head.pages ?? {}
    // These were superseded by an earlier save. No reader that starts now can want them.
    await storage.pages.blank(pageUids(owner, 'journal', blanked, first))
    blanked = first
    if (snapshot?.[0]?.type === 'values') history.heap.keepOnly(snapshot[0].nodes)
    if (snapshot) [first, this.pagedSize] = [next, 0]
    let tail = snapshot ? snapshot.map((entry) => printEntry(this.saved, entry)) : [...this.tail, ...this.printed]
    const text = tail.join()
    const pages = text.length > LONGEST_TAIL ? [pageRow(owner, 'journal', next++, `[${text}]`)] : []
    tail = pages.length > 0 || text === '' ? [] : [text]
    const { stop } = history
    const isRollingBack = (stop && stop.outcome !== 'terminated') || undefined
    const { trace } = this.saved
    const head = extended(this.head, { isRollingBack, trace, pages: next > 0 ? { blanked, first, next } : undefined })
    const state = printState(head, tail)
    const { hasProgress } = this
    const edit = await this.lease.write((found) => {
      const edit = editOf(hasProgress ? extended(found, { crashes: undefined }) : found)
      const mailbox = edit?.mailbox ?? (hasProgress ? extended(found, { crashes: undefined }) : found)
      return edit && { status: stop && 'running', ...edit, mailbox, state, jobs: [...(edit.jobs ?? []), ...pages] }
    })
    if (!edit) return undefined
    Object.assign(this, { head, tail, printed: [], hasWritten: true, hasProgress: this.hasProgress && !hasProgress })
    if (pages.length > 0) this.pagedSize += bytesOf(text)
    return edit
  }

  private enqueue<Answer>(work: () => Promise<Answer>): Promise<Answer> {
    const done = this.queue.then(work)
    this.queue = done.catch(() => {})
    return done
  }

  private async turn<Answer>(work: () => Promise<Answer>): Promise<Answer> {
    for (let barrier = this.barrier(); barrier; barrier = this.barrier()) await barrier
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
    return (
      this.pagedSize + bytesOf(this.tail.join(), this.printed.join(), JSON.stringify(this.saved.history.heap.unsaved))
    )
  }

  /** It leaves room for the small entries that are still to come with a position. */
  private get limit(): number {
    return this.saved.storage.maxBytes - LONGEST_TAIL
  }

  private async print(): Promise<void> {
    for (const draft of this.drafts.splice(0)) {
      const entry = typeof draft === 'function' ? await draft() : draft
      if (!entry) continue
      this.printValues()
      this.printed.push(JSON.stringify(entry))
    }
  }

  private printValues(): void {
    const { history, contexts } = this.saved
    const [nodes, moves] = [history.heap.takeUnsaved(), contexts.takeMoves()]
    if (nodes.length === 0) return
    this.printed.push(
      printEntry(this.saved, { type: 'values', nodes, moves: this.keepsMoves && moves.length > 0 ? moves : undefined }),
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
