import type { Context } from 'hono'
import type { Values } from '../context/values.js'
import type { Runner } from '../dsl/fronts.js'
import type { RunResult } from '../interpreter/ports/fronts.js'
import { endingOf, FINALIZED } from './chains.js'
import { Exchange } from './exchange.js'
import { faultsOfClient } from './reply/client-faults.js'
import { problem } from './reply/problem.js'
import { json, withHeaders } from './reply/response.js'
import { failed, statusIn } from './reply/status.js'
import { type View, viewed } from './reply/view.js'
import { BadRequest } from './request/bad-request.js'
import { type Body, readBody } from './request/body.js'
import { Disconnect } from './request/disconnect.js'
import { lazyHeaders, listHeaders } from './request/headers.js'
import { type Parameter, parametersIn, startingValues } from './request/values.js'
import { pathOf, type Route, statusOf } from './routes/parser.js'
import { REQUEST_KEYS } from './routes/path.js'
import { type Ending, failedBy, inScope } from './scope.js'
import type { Service } from './service.js'

/** Serves one route. */
export class Endpoint {
  private readonly run: Runner
  private readonly view: View | undefined
  private readonly status: number
  private readonly parameters: readonly Parameter[]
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
    this.parameters = parametersIn(segments)
    const actions = [...before, ...groups, ...after]
      .flatMap((group) => (group.arrow === '=*' ? [] : group.actions))
      .map((name) => service.chains.action(name))
    this.storedKeys = actions.flatMap(({ isStored, resultKey }) => (isStored ? resultKey : []))
    this.headersOf = actions.some(({ takesHeaders }) => takesHeaders) ? listHeaders : lazyHeaders
  }

  readonly handle = (c: Context): Response | Promise<Response> => {
    if (this.route.method === 'GET') return this.start(c, undefined)
    return readBody(c, this.service.bodyLimit).then(
      (body) => this.start(c, body),
      (error) => this.refuse(error),
    )
  }

  private start(c: Context, body: Body | undefined): Response | Promise<Response> {
    let values: Values
    try {
      values = startingValues(c, this.parameters, body ? body.value : {}, this.headersOf(c))
    } catch (error) {
      return this.refuse(error)
    }
    const exchange = new Exchange(c, body)
    return this.service.scoped.length > 0 ? this.serveInScope(exchange, values) : this.serve(exchange, values)
  }

  private refuse(error: unknown): Response {
    if (!(error instanceof BadRequest)) return this.service.crashed(error)
    return problem(error.status, { detail: error.detail }, error.headers)
  }

  /** `tell` hears how the work ended, which for a view that throws is not how the run did. */
  private async serve(
    exchange: Exchange,
    values: Values,
    env?: object,
    tell?: (ending: Ending) => void,
  ): Promise<Response> {
    let ending: Ending | undefined
    try {
      ending = endingOf(await this.run(values, { env, signal: new Disconnect(exchange.c), origin: exchange }))
      tell?.(ending)
      const reply = ending.thrown ? undefined : this.replyTo(exchange, ending.result)
      if (reply) return reply instanceof Promise ? await reply : reply
    } catch (error) {
      ending = await failedBy(error, ending?.result.context ?? values.toObject())
      tell?.(ending)
    }
    return this.recover(exchange, ending, env)
  }

  /** The reply is made inside the scope, so that a view or `:catch` can still use its services. */
  private async serveInScope(exchange: Exchange, values: Values): Promise<Response> {
    let release = (): void => {}
    const finalized = new Promise<void>((resolve) => {
      release = resolve
    })
    let served: Ending | undefined
    let response: Response | undefined
    const ending = await inScope(this.service.base, this.service.scoped, async (services) => {
      response = await this.serve(exchange, values, { ...services, [FINALIZED]: finalized }, (told) => {
        served = told
      })
      return served as Ending
    })
    release()
    return response && ending === served ? response : this.recover(exchange, ending)
  }

  private replyTo(exchange: Exchange, result: RunResult): Response | Promise<Response> {
    if (!result.success) return withHeaders(failed(result, this.service.statuses), exchange.replyHeaders)
    for (const key of this.storedKeys) {
      const { uid, status, waitingFor } = Object(result.context[key]) as Partial<RunResult>
      if (status === 'waiting') return withHeaders(json(202, { uid, status, waitingFor }), exchange.replyHeaders)
    }
    return viewed(exchange, statusIn(result.context) ?? this.status, this.view, result.context)
  }

  /** The headers that were set are for a reply that will not come, and are dropped. */
  private recover({ c, body }: Exchange, { result, thrown }: Ending, env?: object): Response | Promise<Response> {
    const error = thrown?.[0]
    const errors = faultsOfClient(error, [...REQUEST_KEYS, ...this.parameters.map(({ name }) => name)], body?.value)
    if (errors) return problem(this.service.statuses.invalid ?? 422, { errors })
    return this.service.caught(new Exchange(c, body), error, result.context, env)
  }
}
