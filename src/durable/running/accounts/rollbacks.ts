import {
  type Address,
  addressOfUndo,
  nextGeneration,
  type Routine,
  type Scope,
  type Strand,
  standInUndo,
  takeBack,
  type Undo,
} from '../../../interpreter/ports/durable.js'
import { type EffectEntry, isOnlyListed, type StopEntry } from '../../format/entries.js'
import { isBeside, isWithin, sharedLength } from '../../positions/addresses.js'
import { effectsAround } from '../../positions/scopes.js'
import type { Doubts } from '../problems/doubts.js'
import type { Session } from '../session/session.js'
import type { EffectRecords } from './effect-records.js'
import { restoreUndo } from './saved-undos.js'
import { isInLineWith, lastFirst } from './unreached-order.js'

/**
 * Sees to the rollbacks of saved effects. Each effect of an earlier pass is pending from the start, or is reached again by
 * this pass, or in the end is rolled back or listed as in doubt.
 */
export class Rollbacks {
  private readonly standIns = new WeakSet<Undo>()
  /** The rollbacks of unreached effects that are under way. Several arms may have to wait for one. */
  private readonly underWay = new Map<EffectEntry, Promise<void>>()

  constructor(
    private readonly session: Session,
    private readonly records: EffectRecords,
    private readonly doubts: Doubts,
  ) {}

  /** Sorts the journal's effects into pending and unreached, and returns the pending ones, oldest first. */
  load(depth: number): EffectEntry[] {
    const { records } = this
    const { effects, stop } = this.session.saved.journal
    const pending: EffectEntry[] = []
    for (const effect of [...effects.values()]) {
      const { state, by, job, address } = effect
      const isAside = isBeside(address, depth)
      if (by === 'job' && !job) records.unlaunched.add(effect)
      // No run takes back a job that a handler or a rollback made.
      if (isOnlyListed(effect) || (by === 'job' && isAside)) continue
      const stopInside = stop && isWithin(address)(stop) ? stop : undefined
      if (!isAside && this.isPending(effect, stopInside)) pending.push(effect)
      else records.unreached.add(effect)
      // A step that has the stop inside it is known to have ended.
      if (state === 'started' && !stopInside) this.doubts.onFoundStarted(effect)
    }
    return pending
  }

  private isPending(effect: EffectEntry, stopInside: StopEntry | undefined): boolean {
    const { journal } = this.session.saved
    // With no stop, its rollback belongs to a failed attempt, and runs before the pass begins.
    if (effect.state === 'undoing') return journal.stop !== undefined && journal.hadFinished(effect)
    const keepsItsWork = stopInside?.outcome === 'terminated' && effect.context !== undefined
    return keepsItsWork || journal.hadFinished(effect)
  }

  /** Makes a saved effect a pending rollback of a strand. Its context is read only if the rollback runs. */
  claim(effect: EffectEntry, strand: Strand): void {
    this.records.unreached.delete(effect)
    strand.undos.push(this.standInFor(effect))
  }

  /** The same for a step whose result stands. It must stay behind a step that this pass had to run again, in the journal too. */
  claimReplayed(effect: EffectEntry, strand: Strand): void {
    if (this.records.hasRepeatedStep) this.records.update(effect, { state: 'finished' })
    this.claim(effect, strand)
  }

  /**
   * Claims effects for a strand that goes down to an address, which starts `depth` steps down. The function that it
   * returns says how many of them are outside the step at a level of that address.
   */
  claimAlong(
    strand: Strand,
    effects: readonly EffectEntry[],
    address: Address,
    depth: number,
  ): (level: number) => number {
    // A chain rolls back the effects in it, so those that share the most of the address come last.
    const sorted = effects
      .map((effect) => ({ effect, shared: sharedLength(address, effect.address.slice(depth)) }))
      .sort((a, b) => a.shared - b.shared)
    for (const { effect } of sorted) this.claim(effect, strand)
    return (level) => sorted.findLastIndex(({ shared }) => shared < level) + 1
  }

  /** Saves that the pending rollbacks of a strand in an attempt are due, whichever process gets to run them. */
  markDue({ undos }: Strand, attempt: Scope): void {
    const entries = this.records.entriesOf(undos)
    const finished = entries.filter(({ state }) => state === 'finished')
    // An earlier pass finished each of these, even one that a later pass has started again.
    const followers = this.builtOn(entries, attempt).filter(({ state }) => state === 'finished' || state === 'started')
    for (const entry of [...finished, ...followers]) this.records.update(entry, { state: 'undoing' })
  }

  /** Gives the rollback to run, or nothing if there is none to run after all. */
  *prepare(undo: Undo, outer: Scope): Routine<Undo | undefined> {
    const { session, records } = this
    if (session.isHalted || records.isDealtWith(undo)) return undefined
    const entry = records.entryOf(undo)
    if (!entry) return undo
    if (!records.unreached.has(entry) && !this.underWay.has(entry))
      yield* this.undoAll(outer, this.builtOn([entry], outer))
    if (session.isHalted || !records.isOpen(entry)) return undefined
    if (entry.by === 'job') return yield* this.takeBackJob(entry, outer)
    if (entry.by === 'afterSuccess') return void records.close(entry)
    if (entry.state !== 'undoing') records.update(entry, { state: 'undoing' })
    if (!this.standIns.has(undo)) return undo
    // The writes of an unreached step are not in this pass's context, so those of its rollback stay out too.
    const target = records.unreached.delete(entry) ? undefined : outer
    const restored = yield* session.store.await(outer, () => restoreUndo(session, entry, target))
    if (restored) records.link(restored, entry)
    return restored
  }

  onEnd(undo: Undo, failure: [error: unknown] | undefined): void {
    const { session, records } = this
    const entry = records.entryOf(undo)
    if (entry) records.raiseGeneration(...nextGeneration(entry.address, entry.generations))
    else this.renewKeysInBlock(undo)
    if (session.saved.journal.stop) session.writer.noteProgress()
    if (failure) this.doubts.onRollbackFailed(entry, failure[0])
    else if (entry) records.close(entry)
  }

  /** Rolls back, last first, the unreached effects that `isDue` picks. One that never finished cannot be rolled back. */
  *undoUnreached(scope: Scope, isDue: (effect: EffectEntry) => boolean = () => true): Routine {
    const { unreached } = this.records
    if (unreached.size === 0) return
    const all = [...this.session.saved.journal.effects.values()]
    yield* this.undoAll(
      scope,
      all.filter((one) => unreached.has(one) && isDue(one)),
    )
  }

  /** Runs a rollback that has failed once more. */
  *redo(effect: EffectEntry, scope: Scope): Routine {
    this.session.record({ type: 'update', n: effect.n, state: 'undoing' })
    this.records.unreached.add(effect)
    yield* takeBack(this.standInFor(effect), scope)
  }

  /**
   * The unreached steps to roll back before these. That is none, unless an earlier pass built one of them on these. Then
   * it is all, since they were built on each other too.
   */
  private builtOn(entries: readonly EffectEntry[], scope: Scope): EffectEntry[] {
    const { session, records, underWay } = this
    if (records.unreached.size + underWay.size === 0) return []
    const isInLine = isInLineWith(session.base, scope)
    const isLeft = (effect: EffectEntry): boolean => records.unreached.has(effect) || underWay.has(effect)
    const left = [...session.saved.journal.effects.values()].filter(
      (one) => isLeft(one) && one.context && isInLine(one),
    )
    const first = entries.reduce((least, { n }) => Math.min(least, n), Infinity)
    const endedLater = ({ n, address }: EffectEntry): boolean => n > first || entries.some(isWithin(address))
    return left.some(endedLater) ? left : []
  }

  private *undoAll(scope: Scope, effects: readonly EffectEntry[]): Routine {
    const { session, records } = this
    for (const effect of lastFirst(session.saved, effects)) {
      const begun = this.underWay.get(effect)
      if (begun) yield* session.store.await(scope, () => begun)
      else if (records.unreached.has(effect)) yield* this.undoOne(scope, effect)
    }
  }

  private *undoOne(scope: Scope, effect: EffectEntry): Routine {
    let end = (): void => {}
    const ended = new Promise<void>((resolve) => {
      end = resolve
    })
    this.underWay.set(effect, ended)
    if (effect.context) yield* takeBack(this.standInFor(effect), scope)
    else this.doubts.closeOrList(effect)
    this.records.unreached.delete(effect)
    this.underWay.delete(effect)
    end()
  }

  private *takeBackJob(entry: EffectEntry, outer: Scope): Routine<undefined> {
    const { session, records } = this
    const { job } = entry
    if (job) {
      yield session.store.flush(outer)
      yield* session.store.await(outer, async () => session.duties.cancelJob(job))
    }
    records.unlaunched.delete(entry)
    records.close(entry)
  }

  /** A step in an open block has no entry of its own. Its rollback gives new keys to it, and to the block. */
  private renewKeysInBlock(undo: Undo): void {
    const { records } = this
    records.raiseGeneration(...nextGeneration(addressOfUndo(undo), undo.generations))
    for (const effect of effectsAround(undo.scope)) {
      const block = records.entryOf(effect)
      if (block?.by === 'around') records.renewBlock(block)
    }
  }

  private standInFor(effect: EffectEntry): Undo {
    const undo = standInUndo(this.session.top)
    this.records.link(undo, effect)
    this.standIns.add(undo)
    return undo
  }
}
