import { type Routine, rollBackAll, type Scope, type Work } from '../../../interpreter/ports/durable.js'
import type { EffectEntry } from '../../format/entries.js'
import { type Destination, Reentry } from '../../positions/reentry.js'
import type { Accounts } from '../accounts/accounts.js'
import type { SettledStop } from '../session/phase.js'
import type { Session } from '../session/session.js'

/** Where a pass goes on from. The route and the address start at the session's base, which is `depth` steps down. */
export interface ResumePoint extends Pick<Destination, 'route' | 'address' | 'frames'> {
  readonly depth: number
  /** Set if all that is left to do is to leave. */
  readonly stop?: SettledStop
}

/** Gives the session its pending rollbacks, and the way down to where it goes on. */
export function reenter(
  { session, rollbacks, stops }: Accounts,
  { route, address, frames, depth, stop }: ResumePoint,
  pending: readonly EffectEntry[],
): void {
  const { base } = session
  const undosOutside = rollbacks.claimAlong(base.strand, pending, address, depth)
  if (stop) stops.resume(stop)
  const onFrame = stop && stops.onFrame.bind(stops, stop)
  session.reentry = new Reentry(base, { route, address, frames, undosOutside, onFrame })
}

/**
 * One pass over a run or a job, to a pause or to where only its ending is left to save. Rollbacks that are inside no
 * chain run in `outside`.
 */
export function* pass({ session, rollbacks, localStops }: Accounts, outside: Scope, start: () => Work): Routine {
  const { base, reentry } = session
  const awaited = session.settledStop ? undefined : localStops.awaitedRollbacks()
  // A rollback that was due comes before anything that could take its step for done.
  yield* rollbacks.undoUnreached(outside, ({ state, n }) => state === 'undoing' && !awaited?.has(n))
  if (session.isHalted) return
  if (!session.settledStop || reentry.isUnderWay) yield start()
  if (session.isHalted || session.waitingFor) return
  session.imposeStop(base)
  yield* rollBackAll(outside)
  // The next attempt at a job may yet come to the unreached effects.
  if (!willBeRetried(session)) yield* rollbacks.undoUnreached(outside)
}

/** Whether the pass has ended in an exception after which a worker tries the whole row again. */
export function willBeRetried(session: Session): boolean {
  return session.base.strand.outcome === 'exception' && session.duties.isRetried(session)
}
