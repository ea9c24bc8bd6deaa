import { Values } from '../context/values.js'
import {
  type Flow,
  type Plan,
  perform,
  performSync,
  planOf,
  type RunOptions,
  type RunResult,
  type Settings,
  valuesOf,
} from '../interpreter/ports/dsl.js'
import { renamed } from '../shared/values.js'
import { interactorOf } from './actions.js'
import { createChain, edited } from './chain.js'
import { ACTION, type PlainClass } from './classes.js'
import { Interactor } from './interactor.js'
import { interactorNode } from './plans.js'
import type { Parts } from './recipe.js'
import type { Site } from './site.js'
import { isStored, startRun } from './stored-runs.js'

// What the dispatcher and the HTTP routes share: both make ordinary chains from data.

/** Params whose keys are known to be sound may come as `Values`, and are then not checked again. */
export type Runner = (params: object | Values, options: RunOptions) => Promise<RunResult>

export type Starter = (
  params: object,
  flow: Flow,
  more: Pick<RunOptions, 'origin' | 'uid' | 'areParamsRelayed'>,
) => Promise<RunResult>

export function baseClass(settings: Settings): PlainClass {
  return Interactor.configure(settings as never) as unknown as PlainClass
}

/** Runs the chain of a new class called `name`, with the parts that `build` makes. Its options are taken on trust. */
export function compile(base: PlainClass, name: string, build: (site: Site) => Partial<Parts>): Runner {
  const owner = renamed(class extends base {}, name) as PlainClass
  const chain = edited(createChain(owner), name, (site) => {
    const made = build(site)
    return (parts) => Object.assign(parts, made)
  })
  const root = chain[ACTION].nodeFor(owner)
  return (params, options) =>
    new Promise((resolve, reject) =>
      perform(root, params instanceof Values ? params : valuesOf(root, params), options, resolve, reject),
    )
}

/** Runs a plan that a front has put together, with no options. */
export function runPlanSync(plan: Plan, params?: object): RunResult {
  const root = interactorNode(plan)
  return performSync(root, valuesOf(root, params), {})
}

/**
 * A flow that can wait starts as a run of its own, so that its own class resumes it and nothing of the request is stored
 * but what it receives. Returns `undefined` for any other step.
 */
export function ownRun(step: unknown, { store }: Settings): Starter | undefined {
  const root = interactorOf(step)
  if (!root || !isStored(root)) return undefined
  const { settings } = planOf(root)
  return (params, { env, signal }, { origin, uid, areParamsRelayed }) =>
    startRun(root, params, {
      env: env as object,
      signal,
      store: settings.store ?? store,
      origin,
      uid,
      areParamsRelayed,
    })
}
