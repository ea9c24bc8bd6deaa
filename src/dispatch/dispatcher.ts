import { PERFORM_OPTIONS, toOptions } from '../dsl/call-options.js'
import type { PlainClass } from '../dsl/classes.js'
import { baseClass } from '../dsl/fronts.js'
import { SETTINGS } from '../dsl/settings.js'
import { overlay, report, type Settings } from '../interpreter/ports/fronts.js'
import { UsageError } from '../shared/errors.js'
import { suggest } from '../shared/nearest.js'
import { checkOptions, RECORD } from '../shared/options.js'
import { extended } from '../shared/values.js'
import { type Processor, toLine } from './actions.js'
import { Dispatching, uidsFrom } from './dispatching.js'
import { compileLine } from './line.js'
import { Problems } from './problems.js'
import { type DispatchResponse, toResponse } from './response.js'
import type { ActionInput, Dispatcher, DispatcherConfig, GlobalInput } from './types.js'

const { store: _store, parent: _parent, ...DISPATCH_OPTIONS } = PERFORM_OPTIONS

export interface PlainConfig extends Settings {
  readonly actions: Readonly<Record<string, unknown>>
  readonly global?: unknown
}

/**
 * Makes a function that runs use cases by name.
 *
 * @example
 * const dispatch = createDispatcher({
 *   actions: { greet: ({ input }: DispatchRequest<string>) => `Hello, ${input}` },
 * })
 * const { success, output } = await dispatch('greet', 'world')
 */
export function createDispatcher<
  const Actions extends Readonly<Record<string, ActionInput<Env>>>,
  Env extends object = object,
  const Global extends GlobalInput<Env> = object,
>(config: DispatcherConfig<Actions, Env, Global>): Dispatcher<Actions, Env, Global> {
  return buildDispatcher(config as PlainConfig, new Problems('createDispatcher()')) as never
}

export function buildDispatcher(config: PlainConfig, problems: Problems): unknown {
  checkOptions(
    'The dispatcher',
    { ...config, actions: config?.actions ?? null },
    { actions: RECORD, global: RECORD, ...SETTINGS },
  )
  const { actions, global: givenGlobal = {}, ...settings } = config
  const global = toLine(givenGlobal, 'global', problems.complain, ['pre', 'post', 'observer'])
  const lines = Object.entries(actions).map(
    ([name, action]) => [name, toLine(action, `actions.${name}`, problems.complain)] as const,
  )
  problems.throwIfAny()

  const base = passingClass(settings)
  const routes = new Map(
    lines.map(([name, line]) => [
      name,
      { run: compileLine(base, name, line, global), observers: [...line.observer, ...global.observer] },
    ]),
  )
  const names = Object.freeze([...routes.keys()])

  async function dispatchOne(
    name: string,
    input: unknown,
    options: { env?: object } | undefined,
    origin: Dispatching,
  ): Promise<DispatchResponse> {
    const { run, observers } = routes.get(name) as NonNullable<ReturnType<typeof routes.get>>
    const result = await run({ value: input }, extended(toOptions(name, options, DISPATCH_OPTIONS), { origin }))
    const { success, context } = result
    const env = overlay(options?.env, settings.env) ?? {}
    const respond = (given: unknown, output: unknown): DispatchResponse =>
      toResponse({ success, output, input: given, name, env }, origin.paused ?? result)
    // An inner action that succeeded has been rolled back if the line failed later, so its observers hear of a failure.
    for (const call of origin.innerCalls)
      await notify(call.line.observer, respond(call.input, success && call.ended ? call.ended.output : context.value))
    const response = respond(input, context.value)
    await notify(observers, response)
    return response
  }

  async function notify(observers: readonly Processor[], response: DispatchResponse): Promise<void> {
    for (const observer of observers as ((response: object) => unknown)[]) {
      try {
        await observer(response)
      } catch (error) {
        report(settings.onError, error)
      }
    }
  }

  async function dispatch(
    wanted: string | readonly string[],
    input?: unknown,
    options?: { env?: object; uid?: string },
  ): Promise<DispatchResponse> {
    const [first = '', ...rest] = [wanted].flat()
    for (const name of [first, ...rest]) {
      if (!routes.has(name))
        throw new UsageError(
          'unknown_action',
          `There is no action \`${String(name)}\`. ${suggest(String(name), names)}`,
        )
    }
    const nextUid = uidsFrom(options?.uid)
    let response = await dispatchOne(first, input, options, new Dispatching(nextUid, input))
    for (const name of rest)
      if (response.result.success)
        response = await dispatchOne(name, response.output, options, new Dispatching(nextUid))
    return response
  }

  return Object.assign(dispatch, { dispatch, names, has: (name: string) => routes.has(name) })
}

/** Its key is raw: what a function is given is the very object that the stage before it returned. */
function passingClass(settings: Settings): PlainClass {
  const Base = baseClass(settings) as PlainClass & { mutate(...args: unknown[]): typeof Base }
  return Base.mutate('value', undefined, { raw: true })
}
