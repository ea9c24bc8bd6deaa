import type { OpenContext } from '../context/types.js'
import { SETTINGS } from '../dsl/settings.js'
import type { Configuration } from '../dsl/types/configuration.js'
import type { AnyFunction, AnyStep } from '../dsl/types/steps.js'
import type { Flow, ResultFields } from '../interpreter/ports/fronts.js'
import { DURATION, type Duration } from '../shared/duration.js'
import { COUNT, FUNCTION, type OptionRule, type OptionRules } from '../shared/options.js'
import { isObject } from '../shared/values.js'

/**
 * A service that each request has one of.
 *
 * @example
 * const timer: ScopedService<number> = {
 *   create: () => performance.now(),
 *   finalize: (start, result) => console.log(result.status, performance.now() - start),
 * }
 */
export interface ScopedService<Service = unknown, Env = unknown> {
  /** `env` has the scoped services that are listed before this one, too. */
  create(env: Env): Service | Promise<Service>
  /** Always runs, before the reply is sent. If it throws, the reply is an error. */
  finalize?(service: Service, result: ResultFields): unknown
}

/**
 * Turns what a view returned into one media type. `undefined` falls back to JSON. For HTML, text is escaped unless it
 * was made by `html` or `raw` from `hono/html`.
 *
 * @example
 * const csv: ViewEngine = (data) => (Array.isArray(data) ? data.join(',') : undefined)
 */
export type ViewEngine = { render(data: unknown, view: string): unknown }['render']

/**
 * What `createApp` takes.
 *
 * @example
 * const options: AppOptions = { routes: ':receive\n  GET -> ping', actions: { ping: () => {} } }
 */
export interface AppOptions<Env = unknown, Scoped = unknown>
  extends Omit<Configuration<Env, NoInfer<Env & Scoped>>, 'save' | 'strict'> {
  /** The text of the routes, or the bytes of a file in UTF-8 or UTF-16. */
  readonly routes: string | Uint8Array
  readonly actions?:
    | Readonly<
        Record<string, AnyStep | ((context: OpenContext, flow: Flow<NoInfer<Env & Scoped>>) => unknown) | AnyFunction>
      >
    | undefined
  readonly views?: Readonly<Record<string, ((context: Record<string, unknown>) => unknown) | AnyFunction>> | undefined
  /** By media type, such as `text/html`. */
  readonly viewEngines?: Readonly<Record<string, ViewEngine>> | undefined
  readonly scoped?: { readonly [Name in keyof Scoped]: ScopedService<Scoped[Name], NoInfer<Env>> } | undefined
  /** The limit for parallel and background actions. The default is 10 s. */
  readonly asyncTimeout?: Duration | undefined
  /** The most bytes of a request's body, once it is unpacked. The default is 1 MB. */
  readonly bodyLimit?: number | undefined
  /** The status for each reason of a failure, as in `{ not_found: 404 }`. */
  readonly statuses?: Readonly<Record<string, number>> | undefined
}

function each(expected: string, test: (value: unknown) => boolean): OptionRule {
  return { expected: `an object of ${expected}`, test: (value) => isObject(value) && Object.values(value).every(test) }
}

export const APP_OPTIONS: OptionRules = {
  routes: {
    expected: 'the text of the routes, or its bytes',
    test: (value) => typeof value === 'string' || ArrayBuffer.isView(value),
  },
  actions: each('interactors and functions', () => true),
  views: each('functions', () => true),
  viewEngines: each('functions, by media type', FUNCTION.test),
  scoped: each(
    '{ create, finalize }',
    (value) => FUNCTION.test(Object(value).create) && FUNCTION.test(Object(value).finalize ?? Object),
  ),
  asyncTimeout: DURATION,
  bodyLimit: COUNT,
  statuses: each(
    'statuses from 400 to 599, by reason',
    (value) => Number.isInteger(value) && /^[45]\d\d$/.test(String(value)),
  ),
  ...SETTINGS,
}
