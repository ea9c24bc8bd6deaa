import { snapshot } from '../context/copy.js'
import type { Values } from '../context/values.js'
import { declare } from '../contract/declaration.js'
import { type Strays, seesStrays } from '../contract/strays.js'
import { interactorOf } from '../dsl/actions.js'
import { ownRun, type Starter } from '../dsl/fronts.js'
import { interactorNode } from '../dsl/plans.js'
import { hasDurableNodes } from '../dsl/stored-runs.js'
import {
  dropsParam,
  type Flow,
  failureError,
  originOf,
  type Plan,
  planOf,
  type Settings,
} from '../interpreter/ports/fronts.js'
import { suggest } from '../shared/nearest.js'
import { typeName } from '../shared/values.js'
import type { InteractorNode, Node } from '../tree/nodes.js'
import type { Name } from './routes/pipeline.js'
import { mistake } from './routes/text.js'

/** An entry of `actions`, ready to be a step. */
export interface Action {
  readonly step: unknown
  /** The key of its return value. */
  readonly resultKey: string
  /** It is a flow that can wait. Its return value is then the result of its own run. */
  readonly isStored: boolean
  /** It is a class that declares the key `headers`. */
  readonly takesHeaders: boolean
}

export function lookUp(
  what: 'action' | 'view',
  table: Readonly<Record<string, unknown>>,
  { name, spot }: Name,
): unknown {
  if (!Object.hasOwn(table, name))
    mistake(spot, `there is no ${what} \`${name}\`. ${suggest(name, Object.keys(table))}`)
  const found = table[name]
  if (typeof found === 'function') return found
  const hint = found === undefined ? ' An import cycle is the usual cause.' : ''
  return mistake(spot, `expected the ${what} \`${name}\` to be a function or a class, not ${typeName(found)}.${hint}`)
}

export function toAction(table: Readonly<Record<string, unknown>>, name: Name, settings: Settings): Action {
  const found = lookUp('action', table, name)
  const root = interactorOf(found)
  const plan = root && planOf(root)
  const resultKey = Reflect.get(plan?.create ?? (found as object), 'resultName') ?? `${name.name}_result`
  const start = ownRun(found, settings)
  const step = start ? starting(root as InteractorNode, start) : found
  return {
    step,
    resultKey,
    isStored: start !== undefined && hasDurableNodes(root as InteractorNode),
    takesHeaders: plan?.declarations?.has('headers') === true,
  }
}

/** Any action may set `httpStatus`, whether or not it declares it, and its object schema may make keys of the request's. */
export function asAction(code: Node): Node {
  const plan = code.kind === 'interactor' ? planOf(code) : undefined
  const own = plan?.declarations
  if (!plan || !own) return code
  const declarations = own.has('httpStatus') ? own : declare(own, 'provide', 'httpStatus', undefined)
  const straysIn = (values: Values): Strays => {
    const strays = Object.entries(values.toObject()).filter(([key]) => dropsParam(plan, key))
    return { params: Object.fromEntries(strays), areRelayed: true }
  }
  return interactorNode({ ...plan, declarations, straysIn: readsStrays(plan) ? straysIn : undefined })
}

function readsStrays({ groups }: Plan): boolean {
  return seesStrays(groups, true)
}

/** The run gets the keys that its class receives. With no declarations it gets all but the headers, which hold secrets. */
function starting(root: InteractorNode, start: Starter): unknown {
  const { declarations } = planOf(root)
  // The run drops the others, once its schema has seen them.
  const takesAll = readsStrays(planOf(root))
  const modeOf = (key: string): string | undefined =>
    declarations ? declarations.get(key)?.mode : key === 'headers' ? undefined : 'mutate'
  return async (context: Record<string, unknown>, flow: Flow): Promise<unknown> => {
    const keys = Object.keys(context).filter((key) => takesAll || (modeOf(key) ?? 'provide') !== 'provide')
    const params = snapshot(Object.fromEntries(keys.map((key) => [key, context[key]])))
    const result = await start(params, flow, { origin: originOf(flow), areParamsRelayed: true })
    for (const [key, value] of Object.entries(result.context)) if (modeOf(key) !== 'receive') context[key] = value
    if (result.status === 'waiting') flow.skipRest()
    else if (!result.success) throw failureError(root.name, result)
    // `save: 'steps'` alone does not change what an action gives.
    return hasDurableNodes(root) ? result : result.value
  }
}
