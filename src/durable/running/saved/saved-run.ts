import { nanoid } from 'nanoid'
import {
  type Address,
  type Clock,
  clockOf,
  type JournalHooks,
  pathOf,
  planOf,
  type RunOptions,
  report,
  type StoredFlow,
} from '../../../interpreter/ports/durable.js'
import { RunError } from '../../../shared/errors.js'
import { extended } from '../../../shared/values.js'
import type { InteractorNode } from '../../../tree/nodes.js'
import { Contexts } from '../../format/contexts.js'
import type { Entry, Snapshot } from '../../format/entries.js'
import { outlineForFormat1, readFormat1, toAddress } from '../../format/format-1.js'
import { JournalState } from '../../format/journal-state.js'
import { ParseNotes } from '../../format/parse-notes.js'
import { corrupt, type Head, type Mailbox, readMailbox, readState, type State } from '../../format/row.js'
import { Outline } from '../../positions/outline.js'
import type { Owner } from '../../rows/pages.js'
import { type RowState, STATES, stateOf, wasInterrupted } from '../../rows/state.js'
import { isFinished, type StoredRow } from '../../store/backend.js'
import { readJournal } from '../../store/journal.js'
import type { Leasable, Storage } from '../../store/storage.js'
import { NO_WORKER, type WorkerSlot } from '../session/worker-slot.js'
import { printEntries } from './printing.js'
import { FlowChanged } from './refusals.js'
import { ResultOutlines } from './result-outlines.js'

/** Where rows are, whose they are, and the options of the call or the worker that opens them. */
export interface Source {
  readonly storage: Storage
  readonly flow: StoredFlow
  readonly options: RunOptions
  /** Set under a worker. */
  readonly slot?: WorkerSlot
}

export function newId(): string {
  return nanoid(16)
}

/** The row of a run or a job, with its journal, as it was read. Nothing here writes. */
export class SavedRun implements Source, Leasable {
  readonly storage: Storage
  readonly flow: StoredFlow
  readonly options: RunOptions
  readonly slot: WorkerSlot
  readonly tracing: JournalHooks['tracing']
  readonly format: number
  readonly owner: Owner
  readonly root: InteractorNode
  /** A holder keeps this up to date. All the rest stays as it was read. */
  readonly journal = new JournalState()
  readonly resultOutlines = new ResultOutlines()
  readonly contexts: Contexts
  head: Head
  /** The entries that the row itself has, as text, and the size of those in pages. */
  tail: readonly string[] = []
  pagedSize = 0
  private knownOutline: Outline | undefined

  constructor(
    { storage, flow, options, slot = NO_WORKER }: Source,
    public row: StoredRow,
    { format, head }: Pick<State, 'format' | 'head'>,
    readonly mailbox: Mailbox,
  ) {
    this.storage = storage
    this.flow = flow
    this.options = extended(options, { uid: row.parent ?? row.uid })
    this.slot = slot
    this.tracing = { isInWorker: slot !== NO_WORKER, earlier: head.trace, current: undefined }
    this.format = format
    this.head = format === 1 ? { ...head, id: newId() } : head
    this.owner = { uid: row.uid, flow: row.flow, parent: row.parent, id: this.head.id }
    try {
      this.root = flow.action(head.action)
    } catch {
      throw new FlowChanged(this, `its action \`${head.action}\` is gone`)
    }
    this.contexts = new Contexts(this.journal.heap, storage, row, flow.name, ParseNotes.of(this.root))
    this.contexts.isLenient = mailbox.isWaived === true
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
    const pagedSize = await readJournal(storage, row, state, { apply: (entry) => saved.read(entry) })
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
    this.knownOutline ??= Outline.of(this.root, this.options, this.journal.outline)
    return this.knownOutline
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
    return this.journal.latest as Snapshot
  }

  /** The address of its wait, its checkpoint or its job. It is empty at the start of a run. */
  get place(): Address {
    return this.head.place ?? []
  }

  get isJob(): boolean {
    return this.row.parent !== null
  }

  get state(): RowState {
    return stateOf(this, this.clock.now())
  }

  get isFinished(): boolean {
    return isFinished(this.row.status)
  }

  get isIdle(): boolean {
    return STATES[this.state].isIdle
  }

  get isDue(): boolean {
    return STATES[this.state].isDue
  }

  get isInterrupted(): boolean {
    return wasInterrupted(this, this.format)
  }

  /** Whether it stands at a wait, and no step has run since. */
  get isAtWait(): boolean {
    return this.row.status === 'waiting' && !this.isInterrupted
  }

  /** The path by which a result names the step at an address. */
  pathTo(address: Address): string {
    return pathOf(planOf(this.root).name, address)
  }

  /** Applies entries that are to be written with the first save. */
  startWith(entries: readonly Entry[]): void {
    for (const entry of entries) this.journal.apply(entry)
    this.tail = printEntries(this, [{ type: 'values', nodes: this.journal.heap.takeUnsaved() }, ...entries])
  }

  private read(entry: Entry): void {
    this.journal.apply(entry)
    this.resultOutlines.onEntry(entry)
  }

  private tell(error: unknown): void {
    report(this.options.onError ?? planOf(this.root).settings.onError, error)
  }

  private async upgrade(state: State): Promise<SavedRun> {
    const { place, rollbackErrors } = this.head
    const outline = outlineForFormat1(this.outline, this.isInterrupted)
    this.knownOutline = outline
    this.startWith(await readFormat1(this.row, state, outline, this.storage.serializer, this.journal.heap))
    const listed = this.isFinished ? rollbackErrors : undefined
    this.head = { ...this.head, place: place && toAddress(outline, place), rollbackErrors: listed }
    return this
  }
}
