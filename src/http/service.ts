import { type PlainClass, TRAITS } from '../dsl/classes.js'
import { baseClass, type Runner } from '../dsl/fronts.js'
import { report, type Settings } from '../interpreter/ports/fronts.js'
import { lookUp } from './actions.js'
import { Chains, endingOf } from './chains.js'
import type { Exchange } from './exchange.js'
import type { AppOptions } from './options.js'
import { problem } from './reply/problem.js'
import { JSON_TYPE, withHeaders } from './reply/response.js'
import { reasonOf, type Statuses, statusFor, statusIn } from './reply/status.js'
import { type View, viewed } from './reply/view.js'
import type { Routes } from './routes/parser.js'
import type { Pipeline } from './routes/pipeline.js'
import type { Scoped } from './scope.js'

/** What all the routes of an app share: its settings, its views, and what it does with an exception. */
export class Service {
  readonly base: PlainClass
  readonly scoped: Scoped
  readonly chains: Chains
  readonly bodyLimit: number
  readonly statuses: Statuses
  private readonly options: AppOptions
  private readonly catcher:
    | { readonly run: Runner; readonly view: View | undefined; readonly status: number }
    | undefined

  constructor(options: AppOptions, { catcher, filters }: Routes) {
    const {
      routes,
      actions = {},
      views,
      viewEngines,
      scoped = {},
      asyncTimeout = '10s',
      bodyLimit = 1024 * 1024,
      statuses = {},
      ...settings
    } = options
    this.options = options
    this.bodyLimit = bodyLimit
    this.statuses = statuses
    this.base = baseClass(settings as Settings)
    this.scoped = Object.entries(scoped)
    this.chains = new Chains(this.base, actions, this.scoped, asyncTimeout)
    for (const name of filters.flatMap((group) => group.actions)) this.chains.action(name)
    this.catcher = catcher && {
      run: this.chains.chain(':catch', catcher.groups),
      view: this.viewOf(catcher),
      status: catcher.status ?? 500,
    }
  }

  viewOf({ view }: Pipeline): View | undefined {
    const { views = {}, viewEngines: engines = {} } = this.options
    return (
      view && {
        name: view.name,
        render: lookUp('view', views, view) as View['render'],
        engines,
        types: [JSON_TYPE, ...Object.keys(engines)],
      }
    )
  }

  /** `:catch` makes the reply. An exception that it does not deal with goes to `onError`, and the client learns nothing. */
  async caught(
    exchange: Exchange,
    error: unknown,
    { httpStatus, ...context }: Record<string, unknown>,
    env?: object,
  ): Promise<Response> {
    if (!this.catcher) return this.crashed(error)
    const { run, view } = this.catcher
    try {
      const { result, thrown } = endingOf(await run({ ...context, error }, { env, origin: exchange }))
      if (thrown) throw thrown[0]
      const status = statusIn(result.context) ?? statusFor(result, this.statuses) ?? this.catcher.status
      if (result.success && (view || status < 400)) return await viewed(exchange, status, view, result.context)
      const errors = result.errors.isEmpty ? undefined : result.errors.toJSON()
      return withHeaders(problem(status, { code: reasonOf(result), errors }), exchange.replyHeaders)
    } catch (second) {
      return this.crashed(...new Set([error, second]))
    }
  }

  crashed(...errors: unknown[]): Response {
    for (const error of errors) report(this.base[TRAITS].settings.onError, error)
    return problem(500)
  }
}
