import type { Context } from 'hono'
import type { Values } from '../context/values.js'
import type { Runner } from '../dsl/fronts.js'
import type { RunResult } from '../interpreter/ports/fronts.js'
import { endingOf, FINALIZED } from './chains.js'
import { Disconnect } from './disconnect.js'
import { lazyHeaders, listHeaders } from './headers.js'
import { blamedOnClient, failed, json, statusIn, type View, viewed } from './reply.js'
import { readBody, startingValues } from './request.js'
import { pathOf, type Route, statusOf } from './routes/parser.js'
import { REQUEST_KEYS } from './routes/path.js'
import { type Ending, failedBy, inScope } from './scope.js'
import type { Service } from './service.js'

/** Serves one route. */
export class Endpoint {
  private readonly run: Runner
  private readonly view: View | undefined
  private readonly status: number
  private readonly parameters: readonly string[]
  /** Where the results of its flows that can wait are kept. */
  private readonly storedKeys: readonly string[]
  private readonly headersOf: (c: Context) => object

  constructor(
    private readonly service: Service,
    private readonly route: Route,
  ) {
    const { method, segments, before, groups, after } = route
    this.run = service.chains.chain(`${method} ${pathOf(segments)}`, [...before, ...groups], after)
    this.view = service.viewOf(route)
    this.status = statusOf(route)
    this.parameters = segments.filter((segment) => segment.startsWith('$')).map((segment) => segment.slice(1))
    const actions = [...before, ...groups, ...after]
      .flatMap((group) => (group.arrow === '=*' ? [] : group.actions))
      .map((name) => service.chains.action(name))
    this.storedKeys = actions.flatMap(({ isStored, resultKey }) => (isStored ? resultKey : []))
    this.headersOf = actions.some(({ takesHeaders }) => takesHeaders) ? listHeaders : lazyHeaders
  }

  readonly handle = (c: Context): Promise<Response> => {
    if (this.route.method === 'GET') return this.start(c, {})
    return readBody(c, this.service.bodyLimit).then((body) => (body instanceof Response ? body : this.start(c, body)))
  }

  private start(c: Context, body: unknown): Promise<Response> {
    const values = startingValues(c, this.parameters, body, this.headersOf(c))
    return this.service.scoped.length > 0 ? this.serveInScope(c, values) : this.serve(c, values)
  }

  /** `tell` hears how the work ended, which for a view that throws is not how the run did. */
  private async serve(c: Context, values: Values, env?: object, tell?: (ending: Ending) => void): Promise<Response> {
    let ending: Ending | undefined
    try {
      ending = endingOf(await this.run(values, { env, signal: new Disconnect(c) }))
      tell?.(ending)
      const reply = ending.thrown ? undefined : this.replyTo(c, ending.result)
      if (reply) return reply instanceof Promise ? await reply : reply
    } catch (error) {
      ending = await failedBy(error, ending?.result.context ?? values.toObject())
      tell?.(ending)
    }
    return this.recover(c, ending, env)
  }

  /** The reply is made inside the scope, so that a view or `:catch` can still use its services. */
  private async serveInScope(c: Context, values: Values): Promise<Response> {
    let release = (): void => {}
    const finalized = new Promise<void>((resolve) => {
      release = resolve
    })
    let served: Ending | undefined
    let response: Response | undefined
    const ending = await inScope(this.service.base, this.service.scoped, async (services) => {
      response = await this.serve(c, values, { ...services, [FINALIZED]: finalized }, (told) => {
        served = told
      })
      return served as Ending
    })
    release()
    return response && ending === served ? response : this.recover(c, ending)
  }

  private replyTo(c: Context, result: RunResult): Response | Promise<Response> {
    if (!result.success) return failed(result)
    for (const key of this.storedKeys) {
      const { uid, status, waitingFor } = Object(result.context[key]) as Partial<RunResult>
      if (status === 'waiting') return json(202, { uid, status, waitingFor })
    }
    return viewed(c, statusIn(result.context) ?? this.status, this.view, result.context)
  }

  private recover(c: Context, { result, thrown }: Ending, env?: object): Response | Promise<Response> {
    const error = thrown?.[0]
    return (
      blamedOnClient(error, [...REQUEST_KEYS, ...this.parameters]) ?? this.service.caught(c, error, result.context, env)
    )
  }
}
