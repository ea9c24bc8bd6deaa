import { type Cause, failureOf, type Outcome, rulesOf, type Scope } from '../../../interpreter/ports/durable.js'
import type { Session } from '../session/session.js'
import type { SavedRescues } from './saved-rescues.js'

/** What the nodes around a stop will make of it. With neither a `taker` nor a `decider`, it goes past them all. */
export interface Outlook {
  /** The scope whose `.rescueFrom` takes the exception. */
  readonly rescuer?: Scope
  /** The scope from which the run goes on, unless a handler changes the stop first. */
  readonly taker?: Scope
  /** With `save: 'steps'`: the first scope that may take the stop, if handlers run before it gets there. */
  readonly decider?: Scope
  readonly hasHandlers: boolean
}

/** Follows a stop outward before any of it has happened. `rulesOf` says what each kind of node does with one. */
export class Outlooks {
  constructor(
    private readonly session: Session,
    private readonly rescues: SavedRescues,
  ) {}

  /** `outward` starts at the scope that has stopped. */
  of(outward: readonly Scope[], mayGoOn: boolean): Outlook {
    const { isRescuable, strand } = outward[0] as Scope
    let outcome = strand.outcome as Outcome
    let cause = causeAt(outward[0] as Scope)
    let rescuer: Scope | undefined
    let hasHandlers = false
    for (const scope of outward) {
      if (isRescuable && !rescuer && this.rescues.takes(scope, strand.error))
        [rescuer, outcome, cause] = [scope, 'failure', failureOf(strand)]
      hasHandlers ||= scope === rescuer || rulesOf(scope.node).handles(scope, outcome)
      if (!mayGoOn) continue
      const taker = cause && this.takes(scope, cause) ? scope : undefined
      // A handler can give a reason, or throw. It cannot change an exception that is in flight.
      const mayChange = outcome !== 'exception'
      const decides = hasHandlers && (taker || mayChange) && this.mayDecide(scope, taker !== undefined)
      if (taker || decides) return { rescuer, taker, decider: decides ? scope : undefined, hasHandlers }
    }
    return { rescuer, hasHandlers }
  }

  private takes(scope: Scope, cause: Cause): unknown {
    const { session } = this
    if (scope === session.base) return 'error' in cause && session.duties.isRetried(session)
    return rulesOf(scope.node).takes?.(scope, cause)
  }

  /** At the base, only a job that is to be tried again has anything to decide. */
  private mayDecide(scope: Scope, isTaker: boolean): boolean {
    const { session } = this
    return session.savesSteps && (scope === session.base ? isTaker : rulesOf(scope.node).mayTake(scope))
  }
}

/** A cancel, a terminate and a fatal error have none, since no node takes those. */
function causeAt({ isRescuable, strand }: Scope): Cause | undefined {
  if (isRescuable) return { error: strand.error }
  return strand.outcome === 'failure' ? failureOf(strand) : undefined
}
