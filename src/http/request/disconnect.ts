import type { Context } from 'hono'
import type { LazySignal } from '../../interpreter/ports/fronts.js'

/** What `@hono/node-server` puts in `c.env`. */
interface NodeBindings {
  readonly outgoing?: { readonly destroyed?: boolean; readonly writableEnded?: boolean }
}

/** Whether the client has gone. On Node the response knows, and making the request's signal would cost more than a run. */
export class Disconnect implements LazySignal {
  constructor(private readonly c: Context) {}

  get aborted(): boolean {
    return this.isCut ?? this.c.req.raw.signal.aborted
  }

  /** `@hono/node-server` 1 never aborts a signal that is first asked for after the client has gone. */
  get source(): AbortSignal {
    const { signal } = this.c.req.raw
    return this.isCut && !signal.aborted ? AbortSignal.abort() : signal
  }

  private get isCut(): boolean | undefined {
    const outgoing = (this.c.env as NodeBindings | undefined)?.outgoing
    return outgoing?.destroyed && !outgoing.writableEnded
  }
}
