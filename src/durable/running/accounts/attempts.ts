import { addressOf, generationsOf, type Scope } from '../../../interpreter/ports/durable.js'
import type { Node } from '../../../tree/nodes.js'
import type { AttemptEntry, PartId } from '../../format/entries.js'
import { partId } from '../../format/journal-state.js'
import { unlessEmpty } from '../../format/omitting.js'
import { attemptsAround } from '../../positions/scopes.js'
import type { Session } from '../session/session.js'

/** Counts the attempts at a whole job. */
const JOB: PartId = { address: [], part: 'job' }

/** Counts the failed attempts of each `retry`, and of a job. The id of a saved result says which attempt it is from. */
export class Attempts {
  private readonly jobAttempt: number

  constructor(private readonly session: Session) {
    this.jobAttempt = failedIn(this.find(JOB)) + 1
  }

  /** Names a part of the step at a scope, or without `part` the whole step, in the attempts that it is in now. */
  idOf(scope: Scope, part: string | undefined): PartId {
    const address = addressOf(scope)
    const retries = attemptsAround(this.session.base, scope).reverse()
    const attempts = [this.jobAttempt, ...retries.map(({ cursor }) => cursor)]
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

function failedIn(entry: AttemptEntry | undefined): number {
  return entry ? entry.failed : 0
}
