import { addressOf, generationsOf, isAside, type Scope } from '../../../interpreter/ports/durable.js'
import type { Node } from '../../../tree/nodes.js'
import type { AttemptEntry, PartId } from '../../format/entries.js'
import { type JournalState, partId } from '../../format/journal-state.js'
import { unlessEmpty } from '../../format/omitting.js'
import { attemptsAround, scopesUpTo } from '../../positions/scopes.js'
import type { Session } from '../session/session.js'

/** Counts the attempts at a whole job. */
const JOB: PartId = { address: [], part: 'job' }

/** Counts the failed attempts of each `retry`, and of a job. The id of a saved result says which attempt it is from. */
export class Attempts {
  private readonly jobAttempt: number

  constructor(private readonly session: Session) {
    this.jobAttempt = failedAttemptsAtJob(session.saved.journal) + 1
  }

  /** Names a part of the step at a scope, or without `part` the whole step, in the attempts that it is in now. */
  idOf(scope: Scope, part: string | undefined): PartId {
    const address = addressOf(scope)
    const attempts = this.numbersAround(scope)
    // First attempts at the end are left out, so that giving a step `retry` does not lose its results.
    attempts.length = attempts.findLastIndex((number) => number > 1) + 1
    return { address, part, generations: unlessEmpty(generationsOf(scope, address)), attempts: unlessEmpty(attempts) }
  }

  /** The same with no generations, for what must still be found after a rollback has raised those. */
  lastingIdOf(scope: Scope, part: string): PartId {
    return { ...this.idOf(scope, part), generations: undefined }
  }

  /** `outer` is the scope around a `retry`, here and below. */
  failed(outer: Scope): number {
    return failedIn(this.last(outer))
  }

  last(outer: Scope): AttemptEntry | undefined {
    return this.hasEntries ? this.find(this.lastingIdOf(outer, 'retry')) : undefined
  }

  /** `until` is when the next attempt may start. */
  note(outer: Scope, failed: number, until?: number): void {
    const { session } = this
    session.record({
      type: 'attempt',
      ...this.lastingIdOf(outer, 'retry'),
      at: session.saved.clock.now(),
      failed,
      until,
    })
  }

  /** The `retry` has succeeded. In the default mode a later pass may repeat its step, and then has all its attempts. */
  forget(outer: Scope): void {
    if (!this.session.savesSteps && this.failed(outer) > 0) this.note(outer, 0)
  }

  /** `attempt` is the scope that takes a stop: an attempt of a `retry`, a step that is recovered, or a job. */
  noteFailed(attempt: Scope): void {
    // The default mode counts attempts only once it has had to save one.
    const isCounted = this.session.savesSteps || this.hasEntries
    // A recovery has an entry of its own.
    if (isCounted && attempt.node?.kind !== 'recover') this.recordFailed(attempt, undefined)
  }

  /** The same for a stop that was saved as the end of the run, until a handler threw an error that is retried. */
  takeBackStop(attempt: Scope): void {
    this.recordFailed(attempt, true)
  }

  /**
   * Outermost first. A later pass rebuilds a rollback without the attempts around it. In their place it has the generations
   * of the step that it undoes, which add up to more each time that step is rolled back.
   */
  private numbersAround(scope: Scope): number[] {
    const { base } = this.session
    const rollback = scopesUpTo(base, scope).find(isRollback)
    const retries = attemptsAround(rollback ?? base, scope)
    const outermost = rollback?.inherited.generations?.reduce((sum, count) => sum + count, 1) ?? this.jobAttempt
    return [outermost, ...retries.reverse().map(({ cursor }) => cursor)]
  }

  private recordFailed(attempt: Scope, endsStop: true | undefined): void {
    const { session } = this
    const [id, failed] =
      attempt === session.base
        ? [JOB, this.jobAttempt]
        : [this.lastingIdOf(attempt.parent as Scope, (attempt.node as Node).kind), attempt.cursor]
    session.record({ type: 'attempt', ...id, at: session.saved.clock.now(), failed, endsStop })
  }

  private get hasEntries(): boolean {
    return this.session.saved.journal.results.size > 0
  }

  private find(id: PartId): AttemptEntry | undefined {
    return this.session.saved.journal.results.get(partId(id)) as AttemptEntry | undefined
  }
}

/** Of the scopes that run aside, only a rollback's has generations of its own. */
function isRollback(scope: Scope): boolean {
  return isAside(scope) && scope.inherited.generations !== scope.parent?.inherited.generations
}

/** The default mode may count too few. */
export function failedAttemptsAtJob({ results }: JournalState): number {
  return failedIn(results.get(partId(JOB)) as AttemptEntry | undefined)
}

function failedIn(entry: AttemptEntry | undefined): number {
  return entry ? entry.failed : 0
}
