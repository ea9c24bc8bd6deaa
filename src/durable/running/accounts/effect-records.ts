import type { Values } from '../../../context/values.js'
import {
  type Address,
  addressText,
  type Effect,
  type Generations,
  type Scope,
  type Undo,
} from '../../../interpreter/ports/durable.js'
import { RunError } from '../../../shared/errors.js'
import { extended } from '../../../shared/values.js'
import { type Layer, wholeOf } from '../../format/contexts.js'
import type { EffectEntry, EffectFacts } from '../../format/entries.js'
import { effectId } from '../../format/journal-state.js'
import { unlessEmpty } from '../../format/omitting.js'
import type { Session } from '../session/session.js'

export type StepId = readonly [address: Address, generations: Generations]

type IsNeeded = (key: string, fault: RunError) => boolean

/** The context to save with an effect: the values as they are now, and the scope that they are seen from. */
interface EffectContext {
  readonly scope: Scope
  readonly values: Values
}

export function contextOf(scope: Scope): EffectContext {
  return { scope, values: scope.values.pin() }
}

/** Makes the journal's entries about effects, and knows which of the interpreter's effects and rollbacks each is for. */
export class EffectRecords {
  /** What an earlier pass started, and this one has not come to. */
  readonly unreached = new Set<EffectEntry>()
  /** The jobs that have no row yet. */
  readonly unlaunched = new Set<EffectEntry>()
  /** This pass has finished a step for the second time, which has moved it to the end of the journal's order. */
  hasRepeatedStep = false
  private readonly entries = new WeakMap<Undo | Effect, EffectEntry>()
  private readonly dealtWith = new WeakSet<Undo | Effect>()
  /** The contexts that lack a key which their rollback can read, or for which a codec threw. */
  private readonly incomplete = new Map<EffectEntry, [Layer, isNeeded: IsNeeded]>()

  constructor(private readonly session: Session) {}

  entryOf(live: Undo | Effect): EffectEntry | undefined {
    return this.entries.get(live)
  }

  /** The entries of those that have one. */
  entriesOf(undos: readonly Undo[]): EffectEntry[] {
    return undos.flatMap((undo) => this.entries.get(undo) ?? [])
  }

  link(live: Undo | Effect, entry: EffectEntry): void {
    this.entries.set(live, entry)
  }

  /** This pass has come to the step. */
  reach(live: Undo | Effect, entry: EffectEntry): void {
    this.link(live, entry)
    this.unreached.delete(entry)
  }

  /** It needs no entry and no rollback, because an earlier holder has seen to that. */
  markDealtWith(live: Undo | Effect): void {
    this.dealtWith.add(live)
  }

  isDealtWith(live: Undo | Effect | undefined): boolean {
    return this.dealtWith.has(live as Undo)
  }

  find([address, generations]: StepId, by: EffectFacts['by'], run?: string): EffectEntry | undefined {
    return this.session.saved.journal.find(effectId({ address, generations, by, run }))
  }

  isOpen(effect: EffectEntry): boolean {
    return this.session.saved.journal.effects.get(effect.n) === effect && effect.state !== 'failed'
  }

  /** Adds an effect, or brings it up to date. */
  write(step: StepId, facts: Omit<EffectFacts, 'at'>, context?: EffectContext): EffectEntry {
    const { journal, clock } = this.session.saved
    const [address, generations] = step
    const known = this.find(step, facts.by, facts.run)
    const n = known ? known.n : journal.nextEffect()
    const saved = context && { context: journal.heap.reserve(), since: context.scope.since }
    const all = extended(defined(facts), { at: clock.now(), ...saved })
    const made: EffectEntry = { type: 'effect', n, address, generations: unlessEmpty(generations), ...all }
    // A halted session records nothing, and an effect may be closed before its context is saved.
    const latest = (): EffectEntry => journal.effects.get(n) ?? made
    const prepare = saved && (() => this.saveContext(latest(), context, saved.context))
    this.session.record(known ? { type: 'update', n, ...all } : made, prepare)
    this.hasRepeatedStep ||= journal.hasFinishedTwice(latest())
    return latest()
  }

  update(effect: EffectEntry, facts: Partial<EffectFacts>): void {
    if (this.isOpen(effect)) this.session.record({ type: 'update', n: effect.n, ...facts })
  }

  close(effect: EffectEntry): void {
    if (this.isOpen(effect)) this.session.record({ type: 'close', n: effect.n, at: this.session.saved.clock.now() })
  }

  generationOf(step: string): number {
    return this.session.saved.journal.generations.get(step) ?? 0
  }

  /** Gives a step new idempotency keys. */
  raiseGeneration(step: string, count: number): void {
    if (count > this.generationOf(step)) this.session.record({ type: 'generation', step, count })
  }

  /** Gives the next go at a block an entry of its own, so that it settles no doubt about this one. */
  renewBlock({ address, generations }: EffectEntry): void {
    this.raiseGeneration(blockName(address), (generations?.at(-1) ?? 0) + 1)
  }

  /** Tries the keys that were left out once more, before a pause loses them for good. It throws if one still fails. */
  async saveLeftOut(isDue: (effect: EffectEntry) => boolean = () => true): Promise<void> {
    for (const [effect, [layer, isNeeded]] of this.incomplete) {
      if (!isDue(effect)) continue
      const onFault = (key: string, fault: RunError): void => {
        if (isNeeded(key, fault)) throw fault
      }
      if (this.isOpen(effect))
        this.update(effect, { context: await this.session.saved.contexts.save(layer, { onFault, onStale: onFault }) })
      this.incomplete.delete(effect)
    }
  }

  /** A key that cannot be saved is left out, since a flow may hold such a value between its waits. */
  private saveContext(effect: EffectEntry, { scope, values }: EffectContext, ref: string): Promise<unknown> {
    const { contexts, report, row } = this.session.saved
    const { rules } = scope
    const layer = wholeOf(values)
    const isJob = effect.by === 'job' || effect.by === 'afterSuccess'
    this.incomplete.delete(effect)
    const isReadByRollback = (key: string): boolean => !isJob && (!rules || rules.has(key))
    const isNeeded: IsNeeded = (key, { code }) => code === 'codec_failed' || isReadByRollback(key)
    const onFault = (key: string, fault: RunError): void => {
      if (isNeeded(key, fault)) this.incomplete.set(effect, [layer, isNeeded])
      else if (isJob)
        report(new RunError(fault.code, `A job of the run ${row.uid} goes without \`${key}\`. ${fault.message}`))
    }
    return contexts.save(layer, { role: 'effect', ref, rules, isThorough: isJob, onFault, onStale: onFault })
  }
}

/** The name under which the journal counts the generations of the block at an address. */
export function blockName(address: Address): string {
  return `${addressText(address)}block`
}

function defined<Facts extends object>(facts: Facts): Facts {
  return Object.fromEntries(Object.entries(facts).filter(([, value]) => value !== undefined)) as Facts
}
