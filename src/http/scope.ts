import { type PlainClass, TRAITS } from '../dsl/classes.js'
import { baseClass, compile, type Runner } from '../dsl/fronts.js'
import { amend, overlay, type RunResult, report } from '../interpreter/ports/fronts.js'
import type { ScopedService } from './options.js'

export type Scoped = readonly (readonly [name: string, service: ScopedService])[]

/** How a request's work ended: with a result and, if something was thrown, with that. */
export interface Ending {
  readonly result: RunResult
  readonly thrown?: readonly [error: unknown]
}

/** Creates the scoped services, does the work with them, and finalizes those that were created, last first. It never rejects. */
export async function inScope(
  base: PlainClass,
  scoped: Scoped,
  work: (services: object) => Promise<Ending>,
): Promise<Ending> {
  const { env, onError } = base[TRAITS].settings
  const services: Record<string, unknown> = {}
  let ending: Ending
  try {
    for (const [name, service] of scoped) services[name] = await service.create(overlay(services, env))
    ending = await work(services)
  } catch (error) {
    ending = await failedBy(error)
  }
  for (const [name, service] of scoped.toReversed()) {
    try {
      if (Object.hasOwn(services, name)) await service.finalize?.(services[name], ending.result)
    } catch (error) {
      if (ending.thrown) report(onError, error)
      else ending = await failedBy(error, ending.result.context)
    }
  }
  return ending
}

let failing: Runner | undefined

/** An exception outside the run, as a failed result, so that `finalize` always has one to judge by. */
export async function failedBy(error: unknown, context: object = {}): Promise<Ending> {
  failing ??= compile(baseClass({}), 'Request', () => ({
    steps: [{ kind: 'step', name: 'fail', body: { kind: 'end', verb: 'fail' } }],
  }))
  return { result: amend(await failing(context, {}), { error }), thrown: [error] }
}
