import type { Context } from 'hono'
import { type Flow, type Origin, originOf } from '../interpreter/ports/fronts.js'
import { UsageError } from '../shared/errors.js'
import type { Body } from './request/body.js'

/**
 * What `httpOf` gives an action.
 *
 * @example
 * const forbidCaching = ({ headers }: Http) => headers.set('cache-control', 'no-store')
 */
export interface Http {
  /** Its body has been read. Use `bytes()`. */
  readonly request: Request
  /** The body exactly as the client sent it, before any decoding. */
  bytes(): Uint8Array<ArrayBuffer>
  /** The headers of the reply. */
  readonly headers: Headers
}

const HTTP = Symbol.for('ni-flow.http')

/** One request and its reply, as the runs that serve it know them. */
export class Exchange implements Origin {
  declare readonly show: undefined
  /** What the actions have set, if any has asked. */
  replyHeaders: Headers | undefined = undefined

  constructor(
    readonly c: Context,
    readonly body: Body | undefined,
  ) {}

  get [HTTP](): Http {
    this.replyHeaders ??= new Headers()
    return { request: this.c.req.raw, bytes: () => this.bytes(), headers: this.replyHeaders }
  }

  private bytes(): Uint8Array<ArrayBuffer> {
    if (!this.body) return new Uint8Array(0)
    if (this.body.sent) return this.body.sent.slice()
    const problem = 'Middleware has read the body as a form, and its bytes are gone.'
    throw new UsageError('body_consumed', `${problem} Have it call \`c.req.arrayBuffer()\` first.`)
  }
}

/**
 * The request that an action serves, the exact bytes of its body, and the headers of the reply.
 *
 * @example
 * const locate = (context: { id: number }, flow: Flow) => httpOf(flow).headers.set('location', `/posts/${context.id}`)
 */
export function httpOf(flow: Flow): Http {
  const http: Http | undefined = Object(originOf(flow))[HTTP]
  if (http) return http
  throw new UsageError(
    'no_request',
    'httpOf() needs the `flow` of a step that a route runs. A run that was called directly, resumed or taken up by a ' +
      'worker has no request. Read what it needs in an earlier action, and pass that on as a key.',
  )
}
