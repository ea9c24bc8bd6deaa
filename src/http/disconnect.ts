import type { Context } from 'hono'
import type { LazySignal } from '../interpreter/ports/fronts.js'

/** What `@hono/node-server` puts in `c.env`. */
interface NodeBindings {
  readonly outgoing?: { readonly destroyed?: boolean }
}

/** Whether the client has gone. On Node the response knows, and making the request's signal would cost more than a run. */
export class Disconnect implements LazySignal {
  constructor(private readonly c: Context) {}

  get aborted(): boolean {
    const outgoing = (this.c.env as NodeBindings | undefined)?.outgoing
    return outgoing?.destroyed === undefined ? this.source.aborted : outgoing.destroyed && this.source.aborted
  }

  get source(): AbortSignal {
    return this.c.req.raw.signal
  }
}
