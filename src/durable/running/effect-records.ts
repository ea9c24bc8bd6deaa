import type { Values } from '../../context/values.js'
import type { Address, Generations, Scope } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import { extended } from '../../shared/values.js'
import { type Layer, wholeOf } from '../format/contexts.js'
import type { EffectEntry, EffectFacts } from '../format/entries.js'
import { effectId } from '../format/history.js'
import type { Session } from './session.js'

type StepId = readonly [address: Address, generations: Generations]

type IsNeeded = (key: string, fault: RunError) => boolean

/** Makes the entries about effects. */
export class EffectRecords {
  /** The contexts that lack a key which their rollback can read, or for which a codec threw. */
  private readonly incomplete = new Map<EffectEntry, [Layer, isNeeded: IsNeeded]>()

  constructor(private readonly session: Session) {}

  find([address, generations]: StepId, by: EffectFacts['by']): EffectEntry | undefined {
    return this.session.saved.history.find(effectId({ address, generations, by }))
  }

  isOpen(effect: EffectEntry): boolean {
    return this.session.saved.history.effects.get(effect.n) === effect && effect.state !== 'failed'
  }

  /** Adds an effect, or brings it up to date. With `scope`, it gets that scope's context. */
  write(
    step: StepId,
    facts: Omit<EffectFacts, 'at'>,
    scope?: Scope,
    values: Values | undefined = scope?.values.pin(),
  ): EffectEntry {
    const { history, clock } = this.session.saved
    const [address, generations] = step
    const known = this.find(step, facts.by)
    const n = known?.n ?? history.nextEffect()
    const ref = scope && history.heap.reserve()
    const all = extended(defined(facts), { at: clock.now(), ...(scope && { context: ref, since: scope.since }) })
    const made: EffectEntry = {
      type: 'effect',
      n,
      address,
      generations: generations.length > 0 ? generations : undefined,
      ...all,
    }
    const prepare =
      scope && values && (() => this.saveContext(history.effects.get(n) ?? made, wholeOf(values), scope, ref))
    this.session.record(known ? { type: 'update', n, ...all } : made, prepare)
    return history.effects.get(n) ?? made
  }

  update(effect: EffectEntry, facts: Partial<EffectFacts>): void {
    if (this.isOpen(effect)) this.session.record({ type: 'update', n: effect.n, ...facts })
  }

  close(effect: EffectEntry): void {
    if (this.isOpen(effect)) this.session.record({ type: 'close', n: effect.n, at: this.session.saved.clock.now() })
  }

  /** It will not be rolled back. It stays only if it has to be listed. */
  giveUp(effect: EffectEntry): void {
    if (effect.isUncertain) this.update(effect, { state: 'abandoned' })
    else this.close(effect)
  }

  raise(step: string, count: number): void {
    if (count > (this.session.saved.history.generations.get(step) ?? 0))
      this.session.record({ type: 'generation', step, count })
  }

  /** Before a pause, which would lose those keys for good. It throws if one still cannot be saved. */
  async saveLeftOut(isDue: (effect: EffectEntry) => boolean = () => true): Promise<void> {
    for (const [effect, [layer, isNeeded]] of this.incomplete) {
      if (!isDue(effect)) continue
      const onFault = (key: string, fault: RunError): void => {
        if (isNeeded(key, fault)) throw fault
      }
      if (this.isOpen(effect))
        this.update(effect, { context: await this.session.saved.contexts.save(layer, { onFault }) })
      this.incomplete.delete(effect)
    }
  }

  /** A key that cannot be saved is left out, since a flow may hold such a value between its waits. */
  private saveContext(effect: EffectEntry, layer: Layer, { rules }: Scope, ref: string | undefined): Promise<unknown> {
    const { contexts, report, row } = this.session.saved
    const isJob = effect.by === 'job'
    this.incomplete.delete(effect)
    const isNeeded: IsNeeded = (key, { code }) => code === 'codec_failed' || (!isJob && (rules?.has(key) ?? true))
    const onFault = (key: string, fault: RunError): void => {
      if (isNeeded(key, fault)) this.incomplete.set(effect, [layer, isNeeded])
      else if (isJob)
        report(new RunError(fault.code, `A job of the run ${row.uid} goes without \`${key}\`. ${fault.message}`))
    }
    return contexts.save(layer, { role: 'effect', ref, rules, isThorough: isJob, onFault })
  }
}

function defined<Facts extends object>(facts: Facts): Facts {
  return Object.fromEntries(Object.entries(facts).filter(([, value]) => value !== undefined)) as Facts
}
