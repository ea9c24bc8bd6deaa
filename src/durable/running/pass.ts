import {
  type Address,
  coverAllUndos,
  type Routine,
  rollBack,
  type Scope,
  type Work,
} from '../../interpreter/ports/durable.js'
import type { EffectEntry } from '../format/entries.js'
import type { LiveFrame } from '../positions/capture.js'
import { Reentry } from '../positions/reentry.js'
import type { Route } from '../positions/steps.js'
import type { Stop } from './session.js'
import type { SessionJournal } from './session-journal.js'

/** Where a pass goes on from. The route and the address start at the session's base, which is `depth` steps down. */
export interface Origin {
  readonly route: Route
  readonly address: Address
  readonly frames: readonly LiveFrame[]
  readonly depth: number
  /** Set if all that is left to do is to leave. */
  readonly stop?: Stop
}

/** Gives the session its pending rollbacks, and the way down to where it goes on. */
export function reenter(
  session: SessionJournal,
  { route, address, frames, depth, stop }: Origin,
  pending: readonly EffectEntry[],
): void {
  const { base, effects, stops } = session
  // A chain rolls back the effects in it, so those that share the most of the address come last.
  const sharedOf = (effect: EffectEntry): number => {
    const differs = address.findIndex(({ name, label, round }, index) => {
      const other = effect.address[depth + index]
      return name !== other?.name || label !== other.label || round !== other.round
    })
    return differs < 0 ? address.length : differs
  }
  const sorted = pending.map((effect) => [effect, sharedOf(effect)] as const).sort((a, b) => a[1] - b[1])
  for (const [effect] of sorted) effects.claim(effect, base.strand)
  const markAt = (level: number): number => sorted.findLastIndex(([, shared]) => shared < level) + 1
  if (stop) stops.resume(stop)
  session.reentry = new Reentry(base, { route, address, frames, markAt, onFrame: stop && stops.onFrame.bind(stops) })
}

/**
 * One pass over a run or a job, to a pause or to where only its ending is left to save. `outside` is where the rollbacks run
 * that no chain is left to run.
 */
export function* pass(session: SessionJournal, outside: Scope, start: () => Work): Routine {
  const { effects, base, reentry } = session
  // A rollback that was due comes before anything that could take its step for done.
  yield* effects.undoUnreached(outside, ({ state }) => state === 'undoing')
  if (!session.fault && (!session.leaving || reentry?.isUnderWay)) yield start()
  if (session.fault || session.waitingFor) return
  session.imposeStop(base)
  coverAllUndos(outside)
  if (!base.strand.ok) yield* rollBack(outside)
  if (base.strand.outcome !== 'exception' || !session.duties.isRetried?.()) yield* effects.undoUnreached(outside)
}
