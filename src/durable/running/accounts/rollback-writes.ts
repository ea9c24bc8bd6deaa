import type { Routine, Scope } from '../../../interpreter/ports/durable.js'
import type { PartId, ResultEntry } from '../../format/entries.js'
import { partId } from '../../format/journal-state.js'
import type { Session } from '../session/session.js'
import type { Attempts } from './attempts.js'

/** With `save: 'steps'`: keeps what rollbacks write to the context. A saved stop has only the context from before them. */
export class RollbackWrites {
  /** For each scope that is rolling back, the version of the context when it began, and when it was last saved. */
  private readonly versions = new WeakMap<Scope, { readonly first: number; last: number }>()

  constructor(
    private readonly session: Session,
    private readonly attempts: Attempts,
  ) {}

  /** The scope is about to roll back. On the way back from a saved stop, it gets what its rollbacks have written so far. */
  *begin(scope: Scope): Routine {
    const { session } = this
    const { journal, contexts } = session.saved
    const { values } = scope
    if (!session.savesSteps) return
    const first = values.timeline.now
    const known = session.isBackAtStop(scope) && (journal.results.get(partId(this.idOf(scope))) as ResultEntry)
    const writes = known && (yield* session.store.await(scope, () => contexts.load(known.writes)))
    for (const { key, value, parses } of writes || []) values.set(key, value, parses)
    this.versions.set(scope, { first, last: values.timeline.now })
  }

  /** One of its rollbacks has ended. */
  save(scope: Scope): void {
    const { saved, writer, isHalted } = this.session
    const { values } = scope
    const versions = this.versions.get(scope)
    if (isHalted || !versions || versions.last === values.timeline.now) return
    const writes = values.changes().filter(({ version }) => version > versions.first)
    const hasWritten = writes.some(({ version }) => version > versions.last)
    versions.last = values.timeline.now
    if (!hasWritten) return
    const entry: ResultEntry = { type: 'result', ...this.idOf(scope), at: saved.clock.now() }
    writer.append(async () => ({ ...entry, writes: await saved.contexts.save(writes, { onFault() {} }) }))
  }

  /** A class and the step that it is at may have one address. */
  private idOf(scope: Scope): PartId {
    return this.attempts.lastingIdOf(scope, `rollbacks in ${scope.node?.kind} ${scope.invocation?.depth}`)
  }
}
