import { isAbort, raise, settle } from '../awaiting/settle.js'
import { unlessAborted } from '../awaiting/signals.js'
import { after, type Pending, type Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'
import type { Rows } from './rows.js'

/** Reads an async iterator for a loop, one `next()` at a time and never ahead. */
export class AsyncItems {
  readonly list = undefined
  /** It is `over` once the iterator has ended or thrown, or the loop has closed it. */
  private state: 'unread' | 'idle' | 'fetching' | 'over' = 'unread'
  private fetched: [item: unknown] | undefined = undefined
  private stopWaiting: (() => void) | undefined = undefined
  private readonly iterator: AsyncIterator<unknown>

  constructor(
    private readonly source: AsyncIterable<unknown>,
    private readonly scope: Scope,
    readonly rows: Rows,
  ) {
    this.iterator = source[Symbol.asyncIterator]()
  }

  at(): [item: unknown] | Pending | undefined {
    const { fetched, state } = this
    this.fetched = undefined
    if (fetched || state === 'over') return fetched
    this.state = 'fetching'
    return this.waitFor(this.fetch(), this.scope.signal)
  }

  interrupt(): void {
    this.stopWaiting?.()
  }

  /** A generator closes only after its `next()` has ended, which may be never. A cancel does not wait for that. */
  close(): Work {
    const { scope, state } = this
    this.state = 'over'
    if (state === 'over') return undefined
    if (state === 'unread') destroyStream(this.source, scope)
    const giveUp = state === 'fetching' ? scope.signal : scope.inherited.deadline
    let isAwaited = true
    const closing = end(this.iterator).catch((error) => (isAwaited ? this.fail(error) : scope.run.report(error)))
    return after(this.waitFor(closing, giveUp), (): undefined => {
      isAwaited = false
      if (giveUp?.aborted) scope.abort()
    })
  }

  private async fetch(): Promise<void> {
    const { views } = this.scope
    try {
      const { done, value } = await this.iterator.next()
      if (this.state === 'over') return
      this.state = done ? 'over' : 'idle'
      if (done) return
      views.holdWeakly()
      this.fetched = [this.rows.take(value)]
    } catch (error) {
      const isClosed = this.state === 'over'
      this.state = 'over'
      if (isClosed || this.scope.signal?.aborted) this.reportLate(error)
      else this.fail(error)
    }
  }

  /** The first thing that went wrong decides the outcome. */
  private fail(error: unknown): void {
    if (this.scope.strand.ok) raise(this.scope, error)
    else this.scope.run.report(error)
  }

  /** The echo of an abort is no news. */
  private reportLate(error: unknown): void {
    const { signal, run } = this.scope
    if (!signal?.aborted || !isAbort(error, signal.reason)) run.report(error)
  }

  private waitFor(work: Promise<void>, giveUp: AbortSignal | undefined): Work {
    const { scope } = this
    const over = unlessAborted(giveUp, (done) => {
      this.stopWaiting = done
      work.then(done)
    })
    const reject = (error: unknown): Work => raise(scope, error)
    // `giveUp` covers the timeout too.
    return settle(scope, over, { step: 'each', resolve: () => undefined, reject, abandon: () => false })
  }
}

/** Closes an iterable that the loop will not read. */
export function discard(source: AsyncIterable<unknown>, scope: Scope): void {
  const close = async (): Promise<void> => {
    destroyStream(source, scope)
    await end(source[Symbol.asyncIterator]())
  }
  close().catch((error) => scope.run.report(error))
}

interface NodeStream {
  pipe: unknown
  on(event: 'error', listener: (error: unknown) => void): unknown
  destroy(): unknown
}

/** The iterator of a Node stream takes charge of it only at the first `next()`. Until then, `return()` leaves it open. */
function destroyStream(source: object, { run }: Scope): void {
  const { pipe, on, destroy } = source as Partial<NodeStream>
  if (!pipe || !on || !destroy) return
  on.call(source, 'error', (error) => run.report(error))
  destroy.call(source)
}

async function end(iterator: AsyncIterator<unknown>): Promise<void> {
  await iterator.return?.()
}
