import {
  type Address,
  addressOf,
  addressOfUndo,
  addressText,
  type Effect,
  type EffectLog,
  type Generations,
  nextGeneration,
  type Routine,
  type Scope,
  type Strand,
  stepOf,
  takeBack,
  type Undo,
} from '../../interpreter/ports/durable.js'
import type { HandoffNode, JobNode } from '../../tree/durable-nodes.js'
import type { EffectEntry } from '../format/entries.js'
import { saveError } from '../format/errors.js'
import { EffectRecords } from './effect-records.js'
import { isBeside } from './job-rows.js'
import { restoreUndo, standIn } from './saved-undos.js'
import type { Session } from './session.js'

/**
 * Keeps the journal's account of the steps that have a rollback, and of the jobs. Each effect of an earlier pass is either
 * pending, or reached again by this one, or in the end rolled back or listed as in doubt.
 */
export class Effects implements EffectLog {
  /** The jobs that have no row yet. */
  readonly unlaunched = new Set<EffectEntry>()
  /** What an earlier pass started, and this one has not come to. */
  readonly unreached = new Set<EffectEntry>()
  private readonly records: EffectRecords
  /** `null` for what needs no rollback, since an earlier holder has dealt with it. */
  private readonly entries = new WeakMap<Undo | Effect, EffectEntry | null>()
  private readonly standIns = new WeakSet<Undo>()

  constructor(private readonly session: Session) {
    this.records = new EffectRecords(session)
  }

  /** Sorts the effects that the journal has. Returns the pending ones, oldest first. */
  load(depth: number): EffectEntry[] {
    const { history, isInterrupted, mailbox } = this.session.saved
    const stopped = history.stop && addressText(history.stop.address)
    const pending: EffectEntry[] = []
    for (const effect of [...history.effects.values()]) {
      const { state, by, job, address } = effect
      if (by === 'job' && !job) this.unlaunched.add(effect)
      if (state === 'abandoned' || state === 'failed' || (by === 'job' && isBeside(effect, depth))) continue
      // A step around a stop is known to have ended. If it terminated, it keeps what it did.
      const isAroundStop = stopped?.startsWith(addressText(address))
      const isKept = isAroundStop && history.stop?.outcome === 'terminated' && effect.context && state !== 'undoing'
      if ((isKept || history.isPending(effect)) && !isBeside(effect, depth) && (history.stop || state !== 'undoing'))
        pending.push(effect)
      else this.unreached.add(effect)
      const isCutShort = state === 'started' && isInterrupted && !mailbox.isResting && !isAroundStop
      if (isCutShort && !effect.isUncertain) this.records.update(effect, { isUncertain: true })
    }
    return pending
  }

  /** Makes a saved effect a pending rollback of a strand. Its context is read only if it is needed. */
  claim(effect: EffectEntry, strand: Strand): void {
    this.unreached.delete(effect)
    strand.undos.push(this.standInFor(effect))
  }

  hasUnreachedIn(scope: Scope): boolean {
    if (this.unreached.size === 0) return false
    const step = addressText(addressOf(scope))
    return [...this.unreached].some(({ address }) => addressText(address).startsWith(step))
  }

  numberOf(undo: Undo): number | undefined {
    return this.entries.get(undo)?.n
  }

  started(effect: Effect): void {
    const { session, records } = this
    const { scope, option, owner } = effect
    if (session.blocks.encloses(scope)) return
    const by = option?.rollback ? 'undoable' : 'interactor'
    const step = stepOf(scope)
    const known = records.find(step, by)
    const isLeft = session.leaving && known?.state !== 'started' && !session.isAside(scope)
    if (isLeft) this.entries.set(effect, null)
    if (isLeft || (known?.state === 'finished' && !this.unreached.has(known))) return
    const from = option?.onStart && !known?.context ? (owner ?? scope) : undefined
    this.open(effect, known?.state === 'started' && !from ? known : records.write(step, { by, state: 'started' }, from))
  }

  finished(undo: Undo): void {
    const { scope, effect, isFinished } = undo
    if (this.session.blocks.encloses(scope)) return
    if (effect && this.entries.get(effect) === null) return void this.entries.set(undo, null)
    const by = scope.node?.kind as 'undoable' | 'interactor'
    const step = [addressOfUndo(undo), undo.generations ?? []] as const
    const wasUncertain = this.records.find(step, by)?.isUncertain
    const isUncertain = isFinished ? wasUncertain && false : wasUncertain || Boolean(effect?.uncertain.length)
    const entry = this.records.write(step, { by, state: 'finished', isUncertain }, scope, undo.values)
    this.open(undo, entry)
    this.session.saveIfForked(scope)
  }

  failed(effect: Effect): void {
    const { scope, uncertain } = effect
    const entry = this.entries.get(effect)
    if (entry?.state === 'started') {
      this.noteUncertain(effect)
      // An earlier pass finished it, and that still has to be rolled back. A terminate keeps what its step did.
      if (entry.context && scope.strand.outcome !== 'terminated') this.unreached.add(entry)
      else this.records.giveUp(entry)
    } else if (entry === undefined && uncertain.length > 0 && !this.records.find(stepOf(scope), 'undoable')) {
      this.records.write(stepOf(scope), { by: 'undoable', state: 'abandoned', isUncertain: true })
    }
  }

  /** Saves that an effect under way may have happened, for a process that does not see it end. */
  noteUncertain(effect: Effect): void {
    const entry = this.entries.get(effect)
    if (entry?.state === 'started' && effect.uncertain.length > 0 && !entry.isUncertain)
      this.records.update(entry, { isUncertain: true })
  }

  /** A rollback in a block gives its step new keys, so a later go at the block does not settle the doubt about this one. */
  startedBlock(effect: Effect): void {
    const [address, generations] = stepOf(effect.scope)
    const count = this.session.saved.history.generations.get(`${addressText(address)}block`) ?? 0
    const step = [address, [...address.map((_, depth) => generations[depth] ?? 0), count]] as const
    this.open(effect, this.records.write(step, { by: 'around', state: 'started' }))
  }

  /** If a go that was cut short may have committed a rollback, this one may have used spent keys, and the doubt stays. */
  endedBlock(effect: Effect, mayCommitRollbacks: boolean): void {
    const { strand, earlierUndos } = effect.scope
    const entry = this.entries.get(effect)
    if (entry && strand.ok) this.records[mayCommitRollbacks ? 'giveUp' : 'close'](entry)
    else if (entry) this.failed(effect)
    for (const undo of strand.undos.slice(earlierUndos)) if (!this.entries.has(undo)) this.finished(undo)
  }

  addJob({ kind, continueFrom }: JobNode | HandoffNode, scope: Scope): void {
    const step = [addressOf(scope), []] as const
    if (this.records.find(step, 'job')?.job) return
    const answer = kind === 'job' ? continueFrom : undefined
    const entry = this.records.write(step, { by: 'job', state: 'finished', answer }, scope)
    this.unlaunched.add(entry)
    if (!isBeside(entry)) this.claim(entry, scope.strand)
  }

  markLaunched(): void {
    this.unlaunched.clear()
  }

  saveLeftOut(isDue?: (effect: EffectEntry) => boolean): Promise<void> {
    return this.records.saveLeftOut(isDue)
  }

  /** Its rollback is due, whoever gets to run it. */
  doom(undo: Undo): void {
    const entry = this.entries.get(undo)
    if (entry?.state === 'finished') this.records.update(entry, { state: 'undoing' })
  }

  *undoing(undo: Undo, outer: Scope): Routine<Undo | undefined> {
    const { session, records } = this
    const entry = this.entries.get(undo)
    if (session.fault || entry === null || (entry && !records.isOpen(entry))) return undefined
    if (!entry) return undo
    if (entry.by === 'job') {
      const { job } = entry
      if (job) yield session.flush(outer)
      if (job) yield* session.await(outer, async () => session.duties.cancelJob?.(job))
      this.unlaunched.delete(entry)
      return void records.close(entry)
    }
    if (entry.state !== 'undoing') records.update(entry, { state: 'undoing' })
    if (!this.standIns.has(undo)) return undo
    const target = this.unreached.delete(entry) ? undefined : outer
    const restored = yield* session.await(outer, () => restoreUndo(session, entry, target))
    if (restored) this.entries.set(restored, entry)
    return restored
  }

  undone(undo: Undo, failure: [error: unknown] | undefined): void {
    const { session, records } = this
    const entry = this.entries.get(undo)
    const { address, generations }: { address: Address; generations?: Generations } = entry ?? {
      address: addressOfUndo(undo),
      generations: undo.generations,
    }
    records.raise(...nextGeneration(address, generations))
    for (let { effect } = undo.scope.inherited; effect && !entry; effect = effect.outer) {
      const block = this.entries.get(effect)
      if (block?.by === 'around')
        records.raise(`${addressText(block.address)}block`, (block.generations?.at(-1) ?? 0) + 1)
    }
    if (failure) session.record({ type: 'rollbackError', error: { ...saveError(failure[0]), effect: entry?.n } })
    if (session.saved.history.stop) session.writer.noteProgress()
    if (!entry) return
    // Without a key that it needs, the rollback cannot even tell what the step did.
    if (failure) records.update(entry, { state: 'failed', isUncertain: Object(failure[0]).code === 'unserialisable' })
    else records.close(entry)
  }

  keep({ undos }: Strand): void {
    for (const undo of undos.splice(0)) {
      const entry = this.entries.get(undo)
      if (entry?.isUncertain) this.records.giveUp(entry)
      else if (entry) this.records.close(entry)
    }
  }

  /** Rolls back, last first, the unreached effects that `isDue` picks. One that did not finish is in doubt. */
  *undoUnreached(scope: Scope, isDue: (effect: EffectEntry) => boolean = () => true): Routine {
    if (this.unreached.size === 0) return
    const due = [...this.session.saved.history.effects.values()].filter((one) => this.unreached.has(one) && isDue(one))
    for (const effect of due.reverse()) {
      if (effect.context) yield* takeBack(this.standInFor(effect), scope)
      else this.records.giveUp(effect)
      this.unreached.delete(effect)
    }
  }

  /** Runs a rollback that has failed once more. */
  *redo(effect: EffectEntry, scope: Scope): Routine {
    this.session.record({ type: 'update', n: effect.n, state: 'undoing' })
    this.unreached.add(effect)
    yield* takeBack(this.standInFor(effect), scope)
  }

  private open(live: Undo | Effect, entry: EffectEntry): void {
    this.entries.set(live, entry)
    this.unreached.delete(entry)
  }

  private standInFor(effect: EffectEntry): Undo {
    const undo = standIn(this.session.top)
    this.entries.set(undo, effect)
    this.standIns.add(undo)
    return undo
  }
}
