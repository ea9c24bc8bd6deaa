import { attempt } from '../awaiting/settle.js'
import { after, type Work } from '../awaiting/work.js'
import { FailureError } from '../result/failure-error.js'
import type { Scope } from '../state/scope.js'

/** The calls that one step makes with `parent`. */
export class DirectCalls {
  count = 0
  /** One of them has a savepoint open in the step's transaction, so no other may start. */
  hasSavepoint = false
  readonly underWay = new Set<Promise<unknown>>()
  /** The results of those that were cancelled because the step's own signal was aborted. */
  readonly cutShort = new WeakSet<object>()

  /** `leave` runs once the step has ended. */
  constructor(private readonly leave: () => Work) {}

  /**
   * A step ends only when its calls have, as when one of a `Promise.all` fails first. Otherwise their rollbacks would come
   * too late to join the run's. A timeout does not cut this short, since it ends the calls too.
   */
  afterAll(outer: Scope, step: string, end: () => Work): Work {
    const then = (): Work => after(end(), this.leave)
    if (this.underWay.size === 0) return then()
    const scope = Object.assign(outer.enter(), { inherited: { ...outer.inherited, deadline: undefined } })
    return attempt(scope, step, () => Promise.all(this.underWay), then)
  }

  /** `performOrThrow` makes a failure of a cancel. If that was the step's own, it stays a cancel. */
  withoutEcho(error: unknown, { signal }: Scope): unknown {
    return error instanceof FailureError && this.cutShort.has(error.result) ? signal?.reason : error
  }
}
