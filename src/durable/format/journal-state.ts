import { addressText, idOf } from '../../interpreter/ports/durable.js'
import type {
  AttemptEntry,
  EffectEntry,
  EndEntry,
  Entry,
  OutlineEntry,
  PartId,
  PositionEntry,
  RecoveryEntry,
  ResultEntry,
  RollbackError,
  Snapshot,
  StartEntry,
  StopEntry,
  UpdateEntry,
  ValuesEntry,
} from './entries.js'
import { Heap, type Item } from './heap.js'
import { OldReaders } from './old-readers.js'
import { RecentSteps } from './recent-steps.js'
import { unshareTexts } from './shared-texts.js'

export function partId({ address, part = '', generations = [], attempts = [] }: PartId): string {
  return `${addressText(address)} ${generations} ${attempts} ${part}`
}

export function effectId({
  address,
  generations,
  by,
  run,
}: Pick<EffectEntry, 'address' | 'generations' | 'by' | 'run'>): string {
  if (by === 'call') return `call ${run}`
  return idOf(address, generations) + (by === 'around' ? ' block' : '')
}

/**
 * What the entries of a journal add up to, in memory. Stored entries are applied when they are read, and new ones as
 * they are made.
 */
export class JournalState {
  readonly heap = new Heap()
  readonly recentSteps = new RecentSteps()
  readonly oldReaders = new OldReaders()
  start: StartEntry | undefined
  outline: OutlineEntry | undefined
  position: PositionEntry | undefined
  stop: StopEntry | undefined
  end: EndEntry | undefined
  /** In the order in which they finished, or else started. */
  readonly effects = new Map<number, EffectEntry>()
  readonly generations = new Map<string, number>()
  readonly rollbackErrors: RollbackError[] = []
  /** Since the position, by `partId`. */
  readonly results = new Map<string, ResultEntry | AttemptEntry>()
  /** By the text of their addresses. */
  readonly recoveries = new Map<string, RecoveryEntry>()
  /** The jobs whose answer a wait may still take, oldest first. */
  readonly answers = new Set<EffectEntry>()
  lastEffect = 0
  private readonly byId = new Map<string, EffectEntry>()
  /**
   * The order of entries. An effect counts from when it finished; a position, a stop or an end from when it was
   * applied.
   */
  private readonly times = new WeakMap<Entry, number>()
  private time = 0
  private readonly finishes = new WeakMap<EffectEntry, number>()

  apply(entry: Entry): void {
    this.oldReaders.onEntry(entry)
    switch (entry.type) {
      case 'values':
        for (const node of unshareTexts(entry.nodes)) this.heap.load(node)
        for (const [from, to] of entry.moves ?? []) this.heap.moves.set(from, to)
        break
      case 'start':
        this.start = entry
        break
      case 'timeline':
        this.recentSteps.load(entry)
        break
      case 'outline':
        this.outline = entry
        break
      case 'effect':
        this.change({ ...entry }, entry)
        break
      case 'update':
        this.change(this.effects.get(entry.n) as EffectEntry, entry)
        break
      case 'close':
        this.close(this.effects.get(entry.n) as EffectEntry, entry.at)
        break
      case 'generation':
        this.generations.set(entry.step, entry.count)
        break
      case 'rollbackError':
        this.rollbackErrors.push(entry.error)
        break
      case 'recovery':
        this.recover(entry)
        break
      case 'result':
        this.results.set(partId(entry), entry)
        this.recentSteps.onResult(entry)
        break
      case 'attempt':
        this.results.set(partId(entry), entry)
        this.recentSteps.onAttempt(entry)
        if (entry.endsStop) this.stop = undefined
        break
      default:
        this.reach(entry)
    }
  }

  nextEffect(): number {
    return ++this.lastEffect
  }

  find(id: string): EffectEntry | undefined {
    return this.byId.get(id)
  }

  /** Puts each effect at the place that a deployment has moved its rollback to. */
  moveEffects(placeOf: (effect: EffectEntry) => Pick<EffectEntry, 'address' | 'by'>): void {
    this.byId.clear()
    for (const effect of this.effects.values()) this.byId.set(effectId(Object.assign(effect, placeOf(effect))), effect)
  }

  /** What the run goes on from, or ended with. */
  get latest(): EndEntry | StopEntry | PositionEntry | undefined {
    return this.end ?? this.stop ?? this.position
  }

  /** False after a terminate, which rolls nothing back. */
  get isRollingBack(): boolean {
    return this.stop !== undefined && this.stop.outcome !== 'terminated'
  }

  /** `lastEffect` as a position or an end stores it. */
  get effectCount(): number | undefined {
    return this.lastEffect || undefined
  }

  /** Only a restart needs the params. Returns whether there were any. */
  dropParams(): boolean {
    if (!this.start?.params) return false
    this.start = { ...this.start, params: undefined }
    return true
  }

  /** Whether an effect finished before the latest position, stop or end. */
  hadFinished(effect: EffectEntry): boolean {
    const from = this.latest
    const isFinished = effect.state === 'finished' || effect.state === 'undoing'
    const isEarlier = (this.times.get(effect) ?? Infinity) < (this.times.get(from as Entry) ?? 0)
    const wasUnreached = from?.type === 'stop' && from.unreached?.includes(effect.n)
    return isFinished && isEarlier && !wasUnreached
  }

  /** Whether a later pass has repeated its step. */
  hasFinishedTwice(effect: EffectEntry): boolean {
    return (this.finishes.get(effect) ?? 0) > 1
  }

  /** Whether a recovery came after the place that the run goes on from, so that the next pass repeats its step. */
  isAhead(recovery: RecoveryEntry): boolean {
    return (this.times.get(recovery) ?? 0) > (this.times.get(this.latest as Entry) ?? 0)
  }

  /** The fewest entries that say the same, for a run that has come to this position. */
  neededAt(position: PositionEntry): Entry[] {
    return [
      ...[this.start, this.outline].filter((entry) => entry !== undefined),
      ...this.accountOf(this.effects.values()),
      ...this.recoveries.values(),
      ...this.recentSteps.entries,
      position,
    ]
  }

  /** The entries of these effects, and the other entries that their rollbacks need. */
  accountOf(effects: Iterable<EffectEntry>): Entry[] {
    return [
      ...[...this.generations].map(([step, count]): Entry => ({ type: 'generation', step, count })),
      ...effects,
      ...this.rollbackErrors.map((error): Entry => ({ type: 'rollbackError', error })),
    ]
  }

  /** The entries, after one with the values that they refer to. */
  withValues(entries: readonly Entry[]): [ValuesEntry, ...Entry[]] {
    return [{ type: 'values', nodes: this.heap.reachableFrom(entries.flatMap(itemsIn)) }, ...entries]
  }

  private change(effect: EffectEntry, { type: _, ...facts }: EffectEntry | UpdateEntry): void {
    if (effect.state === 'failed' && facts.state === 'undoing') this.unlist(effect)
    Object.assign(effect, facts)
    this.recentSteps.onEffect(effect)
    this.oldReaders.onEffect(effect)
    // Only finishing moves an effect to the end of the order. A job is updated later too, and stays where it is.
    if (facts.state === 'finished') {
      this.effects.delete(effect.n)
      this.finishes.set(effect, (this.finishes.get(effect) ?? 0) + 1)
    }
    if (facts.state === 'finished' || !this.times.has(effect)) this.times.set(effect, ++this.time)
    this.effects.set(effect.n, effect)
    this.byId.set(effectId(effect), effect)
    this.lastEffect = Math.max(this.lastEffect, effect.n)
    if (effect.answer) this.answers.add(effect)
    else this.answers.delete(effect)
  }

  private recover(entry: RecoveryEntry): void {
    const id = addressText(entry.address)
    this.times.set(entry, ++this.time)
    this.recoveries.delete(id)
    if (!entry.messages) return
    this.recoveries.set(id, entry)
    this.recentSteps.onRecovery(entry.address)
  }

  /** A failed rollback is run again, so its error no longer stands. */
  private unlist({ n }: EffectEntry): void {
    const index = this.rollbackErrors.findIndex(({ effect }) => effect === n)
    if (index >= 0) this.rollbackErrors.splice(index, 1)
  }

  private close(effect: EffectEntry, at: number | undefined): void {
    this.recentSteps.onClose(effect, at)
    this.effects.delete(effect.n)
    this.byId.delete(effectId(effect))
    this.answers.delete(effect)
  }

  private reach(entry: PositionEntry | StopEntry | EndEntry): void {
    this.times.set(entry, ++this.time)
    this.end = entry.type === 'end' ? entry : undefined
    if (entry.type !== 'stop') this.lastEffect = Math.max(this.lastEffect, entry.effects ?? 0)
    if (entry.type === 'stop') {
      this.stop = entry
      this.recentSteps.onStop(entry)
    } else if (entry.type === 'position') {
      this.position = entry
      this.results.clear()
      this.heap.moves.clear()
    } else if (entry.type !== 'end') throw new TypeError('unknown entry')
  }
}

export function itemsIn(entry: Entry): (Item | undefined)[] {
  if (entry.type === 'start') return [entry.params]
  // By the time of a snapshot, a job has its context in its own row.
  if (entry.type === 'effect') return entry.by === 'job' ? [] : [entry.context]
  if (entry.type === 'result')
    return [entry.writes, entry.value, entry.missing, ...(entry.stop ? itemsAt(entry.stop) : [])]
  if (entry.type === 'end') return [entry.root, entry.value]
  return entry.type === 'position' ? itemsAt(entry) : []
}

function itemsAt({ root, frames = [], value }: Snapshot & { readonly value?: Item }): (Item | undefined)[] {
  return [root, ...frames.flatMap(({ layer, kept }) => [layer, kept]), value]
}
