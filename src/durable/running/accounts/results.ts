import {
  capturesValue,
  type Failure,
  type Routine,
  restoreFailure,
  restoreMissing,
  type Scope,
  watchMissing,
} from '../../../interpreter/ports/durable.js'
import { type Layer, wholeOf } from '../../format/contexts.js'
import type { EffectEntry, PartId, ResultEntry } from '../../format/entries.js'
import { loadFailure, saveFailure } from '../../format/failures.js'
import { partId } from '../../format/journal-state.js'
import { unlessEmpty } from '../../format/omitting.js'
import { scopesUpTo } from '../../positions/scopes.js'
import type { Gate } from '../session/gate.js'
import type { Session } from '../session/session.js'
import type { Attempts } from './attempts.js'
import type { EffectRecords } from './effect-records.js'
import type { Rollbacks } from './rollbacks.js'

/** How far the counts had come when a part began, so that what it did can be told from what came before. */
export interface Before {
  /** Of the context. */
  readonly version: number
  readonly reads: number
  readonly errors: number
  readonly undos: number
  readonly signals: number
  readonly missingSince: ReturnType<typeof watchMissing>
}

/** What a part gave. An optional value, such as a step's return value, is dropped if it cannot be saved. */
export interface PartValue {
  readonly value: unknown
  readonly isOptional: boolean
}

interface LoadedResult {
  readonly writes: Layer
  readonly value: unknown
  readonly failure: Failure | undefined
  readonly missing: unknown
}

/** With `save: 'steps'`: saves what a part of the run did, and does the same to the run of a later pass. */
export class Results {
  /** When each object was last read, by a count of all reads. */
  private readonly readAt = new WeakMap<object, number>()
  private reads = 0

  constructor(
    private readonly session: Session,
    private readonly gate: Gate,
    private readonly records: EffectRecords,
    private readonly rollbacks: Rollbacks,
    private readonly attempts: Attempts,
  ) {}

  onRead(value: object): void {
    this.readAt.set(value, ++this.reads)
  }

  /** What an earlier pass saved for a part. */
  find(scope: Scope, part: string | undefined): ResultEntry | undefined {
    const { results } = this.session.saved.journal
    if (results.size === 0) return undefined
    const found = results.get(partId(this.idOf(scope, part)))
    // Version 1.1 saved a handler's result with its generations.
    return (found ??
      (part === 'handler' ? results.get(partId(this.attempts.idOf(scope, part))) : undefined)) as ResultEntry
  }

  forget(scope: Scope, part: string): void {
    const { results } = this.session.saved.journal
    if (results.size > 0) results.delete(partId(this.idOf(scope, part)))
  }

  /** A result no longer stands if one of its effects has since been rolled back. */
  stands(result: ResultEntry): boolean {
    return this.effectsOf(result).every((effect) => effect?.state === 'finished')
  }

  /** What a class's `entry` parses is its value, so its writes are not saved a second time. */
  before(scope: Scope, part: string | undefined): Before {
    const { values, strand } = scope
    return {
      version: part === 'entry' ? Infinity : values.timeline.now,
      reads: this.reads,
      errors: strand.errors.length,
      undos: strand.undos.length,
      signals: this.session.inbox.version,
      missingSince: watchMissing(scope),
    }
  }

  /** Saves the result of a part that has just ended, if it finished. */
  save(scope: Scope, part: string | undefined, before: Before, given: PartValue): void {
    if (!this.hasFinished(scope, part, before)) return
    const { session } = this
    const { strand } = scope
    // The effects in a handler stand, and are closed when it ends.
    const undos = part === 'handler' ? [] : strand.undos.slice(before.undos)
    const entry: ResultEntry = {
      type: 'result',
      ...this.idOf(scope, part),
      at: session.saved.clock.now(),
      outcome: strand.outcome,
      errors: unlessEmpty(strand.errors.slice(before.errors)),
      effects: unlessEmpty(this.records.entriesOf(undos).map(({ n }) => n)),
    }
    session.saved.journal.recentSteps.onResult(entry)
    this.append(entry, scope, before, given)
    session.store.saveIfForked(scope)
  }

  /** Gives the value of the part. */
  *apply(scope: Scope, result: ResultEntry): Routine<unknown> {
    const { session } = this
    const { strand } = scope
    const { errors = [] } = result
    const effects = this.effectsOf(result) as EffectEntry[]
    const { writes = [], value, failure, missing } = (yield* session.store.await(scope, () => this.load(result))) ?? {}
    for (const { key, value, parses } of writes) scope.values.set(key, value, parses)
    if (missing) restoreMissing(scope, missing)
    for (const effect of effects) if (this.records.unreached.has(effect)) this.rollbacks.claimReplayed(effect, strand)
    for (const error of errors) strand.errors.push(error)
    strand.stop(result.outcome)
    restoreFailure(strand, failure)
    // The position was inside this step, which has since finished.
    if (result.part === undefined && strand === session.base.strand) session.reentry.end()
    return value
  }

  /** The rollback of a step comes after the handlers in it, and must not make them run again. */
  private idOf(scope: Scope, part: string | undefined): PartId {
    return part === 'handler' ? this.attempts.lastingIdOf(scope, part) : this.attempts.idOf(scope, part)
  }

  private effectsOf({ effects = [] }: ResultEntry): (EffectEntry | undefined)[] {
    return effects.map((n) => this.session.saved.journal.effects.get(n))
  }

  private hasFinished({ strand, inherited }: Scope, part: string | undefined, before: Before): boolean {
    const { inbox, isHalted } = this.session
    // A step whose signal is aborted may have returned early.
    if (isHalted || inherited.signal?.aborted) return false
    // A wait in it has used a signal, and only a position can save that.
    if (inbox.version > Math.max(before.signals, inbox.savedVersion)) return false
    return part === 'handler' ? strand.outcome !== 'exception' : strand.ok
  }

  /**
   * A result that cannot be saved is left out, and its step runs again after a crash. So does a step that read a value
   * which cannot be saved, since it may have changed that value.
   */
  private append(entry: ResultEntry, scope: Scope, before: Before, { value, isOptional }: PartValue): void {
    const { writer, saved, base } = this.session
    const { contexts } = saved
    const { rules } = scope
    const { failure } = scope.strand
    const writes = scope.values.changes().filter(({ version }) => version > before.version)
    const read = this.readSince(scope, before)
    const missing = before.missingSince?.()
    const isCaptured = (): boolean => Object(value) === value && scopesUpTo(base, scope).some(capturesValue)
    const onFault = isOptional && !isCaptured() ? () => undefined : undefined
    writer.append(async () => {
      try {
        await contexts.refresh(read, rules)
        if (failure) entry.failure = await saveFailure(saved, failure)
        if (writes.length > 0) entry.writes = await contexts.save(writes, { rules })
        if (missing) entry.missing = await contexts.saveValue('missing keys', missing)
        if (value !== undefined) entry.value = await contexts.saveValue('value', value).catch(onFault)
      } catch {
        return undefined
      }
      this.gate.noteFinished()
      return entry
    })
  }

  private readSince({ values }: Scope, { reads }: Before): Layer {
    if (this.reads === reads) return []
    return wholeOf(values).filter(({ value }) => (this.readAt.get(value as object) ?? 0) > reads)
  }

  private async load({ writes, value, failure, missing }: ResultEntry): Promise<LoadedResult> {
    const { saved } = this.session
    const { contexts } = saved
    return {
      writes: writes ? await contexts.load(writes) : [],
      value: await contexts.loadValue('value', value),
      failure: await loadFailure(saved, failure),
      missing: await contexts.loadValue('missing keys', missing),
    }
  }
}
