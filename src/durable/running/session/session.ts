import {
  drive,
  handOn,
  isAside,
  onAbort,
  planOf,
  type Routine,
  restoreStop,
  type Scope,
  type Strand,
} from '../../../interpreter/ports/durable.js'
import type { Entry } from '../../format/entries.js'
import type { Head, Mailbox } from '../../format/row.js'
import type { Reentry } from '../../positions/reentry.js'
import { scopesUpTo } from '../../positions/scopes.js'
import { Answers } from '../../signals/answers.js'
import { Inbox } from '../../signals/inbox.js'
import type { StoredRow } from '../../store/backend.js'
import type { Holder, Lease } from '../../store/lease.js'
import type { SavedRun } from '../saved/saved-run.js'
import { isFaultOfCaller, noteRunHit, WorkerStopped } from './faults.js'
import { JournalWriter } from './journal-writer.js'
import { OpenBlocks } from './open-blocks.js'
import { ADVANCING, nextPhase, type Phase, REPLAYING, type SettledStop } from './phase.js'
import { StoreCalls } from './store-calls.js'
import { Trigger } from './trigger.js'
import type { WayBack } from './way-back.js'
import { doNothing } from './worker-slot.js'

/** What a session asks of the run or the job that it is for. */
export interface Duties {
  /** Takes back one of its jobs. */
  cancelJob(uid: string): Promise<void>
  /** Whether a worker tries the whole row again after an exception. */
  isRetried(session: Session): boolean
}

/** One holder's time with a run or a job, from taking the lease to a pause, the end or a fault. */
export class Session implements Holder {
  readonly writer: JournalWriter
  readonly inbox: Inbox
  readonly answers: Answers
  readonly savesSteps: boolean
  readonly store: StoreCalls = new StoreCalls(this)
  readonly blocks = new OpenBlocks()
  /** The steps' signal, which a cancel or a fault aborts. */
  readonly signal = new Trigger()
  /** The signal of rollbacks and handlers, which only a fault aborts. */
  readonly halted = new Trigger()
  /** The uids of the handoffs that it has saved. */
  readonly handoffs = new Set<string>()
  /** For each strand that is going back to a local stop, or leaving from there. */
  readonly waysBack = new WeakMap<Strand, WayBack>()
  /** The scope outside the root class. `base` is the one outside what this session runs: the same, or a job's. */
  top!: Scope
  base!: Scope
  reentry!: Reentry
  /** Once the run has succeeded: the uid of the first job of `.afterSuccess`. */
  firstPutOff: string | undefined
  hasRunCode = false
  /** How many calls of user code are under way. Wrappers do not count. */
  calls = 0
  private phase = REPLAYING
  private cancel: { readonly reason: unknown } | undefined
  private rejectRun: (fault: unknown) => void = doNothing
  private lullListener = doNothing
  private readonly releases: (() => void)[] = []

  constructor(
    readonly saved: SavedRun,
    readonly lease: Lease,
    readonly duties: Duties,
  ) {
    const { options, storage, row, journal } = saved
    this.savesSteps = planOf(saved.root).settings.save === 'steps'
    this.writer = new JournalWriter(saved, lease, this.savesSteps, this.blocks)
    this.inbox = new Inbox(saved)
    this.answers = new Answers(journal)
    lease.holder = this
    this.onClose(storage.cancels.listen(row.uid, () => this.onCancel()))
    const signal = options.signal && 'source' in options.signal ? options.signal.source : options.signal
    this.onClose(onAbort(signal, () => this.onAbort(signal?.reason)))
  }

  get isHalted(): boolean {
    return this.phase.name === 'halted'
  }

  /** Set once it has paused. */
  get waitingFor(): Head['waitingFor'] {
    return this.phase.name === 'paused' ? this.phase.waitingFor : undefined
  }

  /** Set if all that is left to do is to roll back and run handlers. */
  get settledStop(): SettledStop | undefined {
    return this.phase.stop
  }

  get isCancelled(): boolean {
    return this.cancel !== undefined
  }

  get isBusy(): boolean {
    return this.calls > 0 || this.blocks.isOpen
  }

  /** Neither user code nor a call to the store is under way. */
  get isQuiet(): boolean {
    return !this.isBusy && this.store.isIdle
  }

  /** Whether a scope is in a handler, a rollback or a reminder. */
  isAside(scope: Scope): boolean {
    return scopesUpTo(this.base, scope).some(isAside)
  }

  /** Whether an earlier holder saved a stop of this scope's strand, so that the scope is entered only to be left. */
  isBackAtStop(scope: Scope): boolean {
    return this.waysBack.has(scope.strand) || (this.settledStop !== undefined && !this.isAside(scope))
  }

  reentryAt({ strand }: Scope): Reentry {
    return this.waysBack.get(strand)?.reentry ?? this.reentry
  }

  /** Whether the steps in a scope are saved one by one. An `.around` block is saved as a whole. */
  savesStepsIn(scope: Scope): boolean {
    return this.savesSteps && !this.blocks.encloses(scope)
  }

  reachFrontier(): void {
    this.moveTo(ADVANCING)
    this.passOnCancel()
  }

  /** Code is about to run for the first time. A handler or a rollback does not show how far the steps have come. */
  reachFrontierAt(scope: Scope): void {
    if (this.phase === REPLAYING && !this.isAside(scope)) this.reachFrontier()
  }

  pause(waitingFor: Head['waitingFor']): void {
    this.moveTo({ name: 'paused', waitingFor })
  }

  returnTo(stop: SettledStop): void {
    this.moveTo({ name: 'returning', stop })
  }

  /** Stops the run as it was stopped before, whatever middleware has made of it on the way down. */
  imposeStop({ strand }: Scope): void {
    if (this.phase.name !== 'returning') return
    const { stop } = this.phase
    this.moveTo({ name: 'leaving', stop })
    this.reentry.end()
    if (strand.outcome === 'exception') this.saved.report(strand.error)
    restoreStop(strand, stop)
  }

  /** Runs a routine to its end. It rejects with the session's fault, if there is one by then. */
  async run<Answer>(routine: Routine<Answer>): Promise<Answer> {
    const answer = await new Promise<Answer>((resolve, reject) => {
      this.rejectRun = reject
      drive(handOn(routine, resolve))
    }).catch((fault) => this.halt(fault))
    this.throwIfHalted()
    return answer as Answer
  }

  /** Nothing more starts or is recorded. What is under way is still waited for. */
  halt(fault: unknown): undefined {
    const { row } = this.saved
    noteRunHit(fault, row.parent ?? row.uid)
    this.moveTo({ name: 'halted', fault, stop: this.phase.stop })
    this.halted.abort(fault)
    this.signal.abort(fault)
  }

  throwIfHalted(): void {
    if (this.phase.name === 'halted') throw this.phase.fault
  }

  /** Makes `run` reject at once. */
  crash(fault: unknown): void {
    this.rejectRun(fault)
  }

  /** Ends the session without waiting for the code that is running. */
  abandon(fault: unknown): void {
    this.onLost(fault)
    this.crash(fault)
  }

  /** `onLull` hears each time that user code or a call to the store ends, and `review` each time that the worker changes. */
  watchWith(watcher: { onLull(): void; review(): void }): void {
    this.lullListener = watcher.onLull.bind(watcher)
    this.onClose(this.saved.slot.onStop(watcher.review.bind(watcher)))
  }

  onClose(release: () => void): void {
    this.releases.push(release)
  }

  close(): void {
    for (const release of this.releases) release()
    this.lease.holder = undefined
    this.lease.drop()
  }

  record(entry: Entry, prepare?: () => Promise<unknown>): void {
    if (!this.isHalted) this.writer.record(entry, prepare)
  }

  /** User code or a call to the store has ended. */
  onLull(): void {
    this.saved.slot.touch()
    this.lullListener()
  }

  async onMailbox(row: StoredRow, mailbox: Mailbox): Promise<void> {
    if (mailbox.cancel) this.onCancel()
    if (!(await this.inbox.load(row, mailbox))) throw this.lease.lost()
  }

  onLost(error: unknown): void {
    this.halt(error)
    this.store.stopWaiting()
  }

  private moveTo(wanted: Phase): void {
    this.phase = nextPhase(this.phase, wanted)
  }

  /** The call's signal is aborted. If the run that calls this one has only met a fault, both go on later. */
  private onAbort(reason: unknown): void {
    if (isFaultOfCaller(reason, this.saved.row.uid)) this.abandon(new WorkerStopped())
    else this.onCancel(reason)
  }

  private onCancel(reason?: unknown): void {
    this.cancel ??= { reason }
    this.passOnCancel()
  }

  private passOnCancel(): void {
    const isPastFrontier = this.phase === ADVANCING || this.phase.name === 'paused'
    if (this.cancel && isPastFrontier) this.signal.abort(this.cancel.reason)
  }
}
