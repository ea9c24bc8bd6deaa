import { nanoid } from 'nanoid'
import type { Tracing } from '../../interpreter/ports/durable.js'
import {
  type Clock,
  clockOf,
  planOf,
  type RunOptions,
  report,
  type StoredFlow,
} from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import { extended } from '../../shared/values.js'
import type { WaitNode } from '../../tree/durable-nodes.js'
import type { InteractorNode } from '../../tree/nodes.js'
import { Contexts } from '../format/contexts.js'
import type { Entry, Snapshot } from '../format/entries.js'
import { outlineForFormat1, readFormat1, toAddress } from '../format/format-1.js'
import { History } from '../format/history.js'
import { ParseNotes } from '../format/parse-notes.js'
import { corrupt, type Head, type Mailbox, readMailbox, readState, type State } from '../format/row.js'
import { Outline } from '../positions/outline.js'
import { fits } from '../positions/reentry.js'
import type { Route } from '../positions/steps.js'
import { listensFor, waitsAhead, waitsIn } from '../positions/waits-ahead.js'
import { isFinished, type StoredRow } from '../store/backend.js'
import { readJournal } from '../store/journal.js'
import { crashesOf } from '../store/lease.js'
import type { Owner } from '../store/pages.js'
import type { Leasable, Storage } from '../store/storage.js'
import { DEFAULT_BACKOFF } from './backoff.js'
import { printEntry } from './printing.js'
import type { Slot } from './slot.js'

/** Where rows are, whose they are, and the options of the call or the worker that opens them. */
export interface Source {
  readonly storage: Storage
  readonly flow: StoredFlow
  readonly options: RunOptions
  /** Set under a worker. */
  readonly slot?: Slot
}

export interface Waits {
  readonly current: WaitNode | undefined
  readonly later: readonly WaitNode[]
}

export function newId(): string {
  return nanoid(16)
}

/** A row and its journal, read and matched with today's code. Nothing here writes. */
export class SavedRun implements Source, Leasable {
  readonly storage: Storage
  readonly flow: StoredFlow
  readonly options: RunOptions
  readonly slot: Slot | undefined
  readonly tracing: Tracing
  readonly format: number
  readonly owner: Owner
  readonly root: InteractorNode
  readonly history = new History()
  readonly contexts: Contexts
  head: Head
  /** The entries that the row itself has, as text, and the size of those in pages. */
  tail: readonly string[] = []
  pagedSize = 0
  private known: Outline | undefined

  constructor(
    { storage, flow, options, slot }: Source,
    public row: StoredRow,
    { format, head }: Pick<State, 'format' | 'head'>,
    readonly mailbox: Mailbox,
  ) {
    this.storage = storage
    this.flow = flow
    this.options = extended(options, { uid: row.parent ?? row.uid })
    this.slot = slot
    this.tracing = { isInWorker: slot !== undefined, earlier: head.trace, current: undefined }
    this.format = format
    this.head = format === 1 ? { ...head, id: newId() } : head
    this.owner = { uid: row.uid, flow: row.flow, parent: row.parent, id: this.head.id }
    try {
      this.root = flow.action(head.action)
    } catch {
      throw this.changed(`its action \`${head.action}\` is gone`)
    }
    this.contexts = new Contexts(this.history.heap, storage, row, flow.name, ParseNotes.of(this.root))
  }

  /** Returns `undefined` if the row has changed since it was read. */
  static async open(source: Source, row: StoredRow): Promise<SavedRun | undefined> {
    const { flow, storage } = source
    if (row.flow !== flow.id) {
      throw new RunError('wrong_flow', `The run ${row.uid} belongs to ${row.flow}, not to ${flow.id}. Call that class.`)
    }
    const state = readState(row)
    const saved = new SavedRun(source, row, state, readMailbox(row))
    if (state.format === 1) return saved.upgrade(state)
    const pagedSize = await readJournal(storage, row, state, saved.history)
    if (pagedSize === undefined) return undefined
    if (!(Number(saved.snapshot?.now) >= 0)) throw corrupt(row)
    saved.tail = state.journal.length > 0 ? [JSON.stringify(state.journal).slice(1, -1)] : []
    saved.pagedSize = pagedSize
    return saved
  }

  /** Returns `undefined` if there is no run with that uid. A job is not a run. */
  static async find(source: Source, uid: string): Promise<SavedRun | undefined> {
    for (;;) {
      const row = await source.storage.read(uid)
      if (row?.parent !== null) return undefined
      const saved = await SavedRun.open(source, row)
      if (saved) return saved
    }
  }

  static async get(source: Source, uid: string): Promise<SavedRun> {
    const saved = await SavedRun.find(source, uid)
    if (saved) return saved
    const advice = 'Check the uid and the store; it may have been pruned.'
    throw new RunError('unknown_run', `${source.flow.name} has no run ${String(uid)}. ${advice}`)
  }

  /** Hands the flow's `onError` an error that no caller will receive. */
  readonly report = this.tell.bind(this)

  get outline(): Outline {
    this.known ??= Outline.of(this.root, this.options, this.history.outline)
    return this.known
  }

  get clock(): Clock {
    return clockOf(this.options, planOf(this.root).settings)
  }

  /** Names the span of its latest part. */
  get trace(): string | undefined {
    return this.tracing.current ?? this.tracing.earlier
  }

  /** What it goes on from, or ended with. */
  get snapshot(): Snapshot {
    const { end, stop, position } = this.history
    return (end ?? stop ?? position) as Snapshot
  }

  get isFinished(): boolean {
    return isFinished(this.row.status)
  }

  get isInterrupted(): boolean {
    const { isHeld, isInterrupted, attempts } = this.mailbox
    return Boolean(isHeld || isInterrupted) || (this.format === 1 && (this.row.status === 'running' || attempts > 0))
  }

  /** Whether a call may take it up. One that keeps killing its process is left to a worker, which can give it up. */
  get isIdle(): boolean {
    const { row, mailbox } = this
    const isKiller = mailbox.stuck?.code === 'keeps_crashing' || crashesOf(mailbox) >= DEFAULT_BACKOFF.attempts
    const isResting = mailbox.isResting && (row.wakeAt ?? 0) > this.clock.now()
    return !row.leased && !this.isFinished && !isKiller && !isResting
  }

  /** Whether there is work that no process is doing: a timer is due, or the last holder crashed or met a fault. */
  get isDue(): boolean {
    const { row, mailbox } = this
    if (!this.isIdle) return false
    const isLeftOver = row.status === 'running' || mailbox.attempts > 0 || mailbox.isHeld === true
    return isLeftOver || (row.wakeAt ?? Infinity) <= this.clock.now()
  }

  /** The way to its position, or `undefined` if that is the start, or why today's flow has none. */
  findRoute(): Route | string | undefined {
    const { place, wait } = this.head
    if (this.row.parent) return this.outline.routeTo(place ?? [], ['job', 'handoff'])
    const route = place && this.outline.routeTo(place, [wait ? 'wait' : 'checkpoint'])
    const isUnfit = typeof route === 'object' && !fits(route, this.history.position?.frames)
    return isUnfit ? 'an isolate, a branch or a loop around its wait has come or gone' : route
  }

  /** Throws if today's flow has lost the position. */
  route(): Route | undefined {
    const route = this.findRoute()
    if (typeof route === 'string') throw this.changed(route)
    return route
  }

  /** Throws if today's flow cannot take the run forward. Any flow will do for one that only has to leave. */
  checkFlow(): void {
    const isLeaving = this.history.stop || this.history.end
    // A job still has to know its signal.
    if (this.mailbox.cancel || (isLeaving && !this.row.parent)) return
    this.route()
    if (isLeaving) return
    const hasRun = this.isInterrupted || (this.row.parent !== null && this.mailbox.attempts > 0)
    const name = hasRun ? this.outline.ambiguousAfter(this.head.place ?? [], !this.row.parent) : undefined
    if (name === undefined) return
    throw this.changed(
      `it was interrupted, and the steps named \`${name}\` have changed, so it is not clear which have run`,
    )
  }

  /** The wait that the run stands at, if that still lacks the signal, and the later waits for it. */
  waitsFor(signal: string): Waits {
    if (this.isFinished) return { current: undefined, later: [] }
    // A run that has stopped may yet be retried, but it must not be refused for a position that it will hardly need.
    if (this.history.stop)
      return { current: undefined, later: waitsIn(this.root).filter((wait) => listensFor(wait, signal)) }
    const route = this.route()
    const last = route?.at(-1)
    const isWanted = last?.kind === 'wait' && listensFor(last, signal) && !this.head.wait?.received.includes(signal)
    return {
      current: isWanted ? last : undefined,
      later: (route ? waitsAhead(route) : waitsIn(this.root)).filter((wait) => listensFor(wait, signal)),
    }
  }

  /** Applies entries that are to be written with the first save. */
  startWith(entries: readonly Entry[]): void {
    for (const entry of entries) this.history.apply(entry)
    const values: Entry = { type: 'values', nodes: this.history.heap.takeUnsaved() }
    this.tail = [values, ...entries].map((entry) => printEntry(this, entry))
  }

  private tell(error: unknown): void {
    report(this.options.onError ?? planOf(this.root).settings.onError, error)
  }

  private async upgrade(state: State): Promise<SavedRun> {
    const { place, rollbackErrors } = this.head
    this.known = outlineForFormat1(this.outline, this.isInterrupted)
    this.startWith(await readFormat1(this.row, state, this.known, this.storage.serializer, this.history.heap))
    const listed = this.isFinished ? rollbackErrors : undefined
    this.head = { ...this.head, place: place && toAddress(this.known, place), rollbackErrors: listed }
    return this
  }

  private changed(reason: string): RunError {
    const advice = 'It was left as it is. Put the step back, and give any new step of that name its own `name`.'
    return new RunError(
      'flow_changed',
      `The run ${this.row.uid} of ${this.flow.name} cannot go on: ${reason}. ${advice}`,
    )
  }
}
