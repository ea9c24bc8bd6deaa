import { snapshot } from '../../context/copy.js'
import { isPlain } from '../../context/data.js'
import { isDraft } from '../../context/drafts/immer-state.js'
import { paramMark } from '../../context/origins.js'
import { Values } from '../../context/values.js'
import { isReserved } from '../../contract/declaration.js'
import { seesStrays } from '../../contract/strays.js'
import { UsageError } from '../../shared/errors.js'
import { isObject, isRecord, typeName } from '../../shared/values.js'
import type { InteractorNode } from '../../tree/nodes.js'
import { type Plan, planOf } from './plan.js'

export function valuesOf(root: InteractorNode, params: unknown, areRelayed = false): Values {
  return seedParams(new Values({ now: 0 }), root, params, areRelayed)
}

/** The keys in `kept` enter even a class that drops those that it does not declare. */
export function seedParams(
  values: Values,
  root: InteractorNode,
  params: unknown = {},
  areRelayed = false,
  kept?: ReadonlySet<string>,
): Values {
  const { name: interactor } = root
  const plan = planOf(root)
  if (!isRecord(params)) {
    throw new UsageError(
      'bad_params',
      `The params of ${interactor} must be an object of keys, such as { id: 1 }, not ${typeName(params)}.`,
    )
  }
  for (const key of keysOfParams(plan, params)) {
    // JSON.parse makes this an own key, and no caller means it as one.
    if (key === '__proto__') continue
    if (dropsParam(plan, key) && !kept?.has(key)) {
      if (seesStrays(plan.groups, areRelayed)) addStray(values, key, params[key], areRelayed)
      continue
    }
    if (isReserved(key)) {
      throw new UsageError('reserved_key', `The params of ${interactor} have the reserved key \`${key}\`. Rename it.`)
    }
    values.seed(key, withoutDraft(params[key]), 0, isOutput(plan, key) ? [paramMark(key)] : undefined)
  }
  return values
}

function isOutput({ outputs }: Plan, key: string): boolean {
  for (const output of outputs) if (output.key === key) return true
  return false
}

function addStray(values: Values, key: string, value: unknown, areRelayed: boolean): void {
  if (value === undefined) return
  values.strays ??= { params: {}, areRelayed }
  values.strays.params[key] = withoutDraft(value)
}

/** A step may pass its own draft to another run, and an application one of immer's. */
function withoutDraft(value: unknown): unknown {
  return isObject(value) && isDraft(value) ? snapshot(value) : value
}

export function dropsParam(plan: Plan, key: string): boolean {
  return plan.dropsParams && !takesParam(plan, key)
}

export function takesParam({ declarations, passesOn }: Plan, key: string): boolean {
  return (declarations?.get(key)?.mode ?? 'provide') !== 'provide' || passesOn?.has(key) === true
}

/** A class instance may have a declared key as a getter. */
export function keysOfParams({ declarations }: Plan, params: object): string[] {
  if (isPlain(params)) return Object.keys(params)
  const getters = [...(declarations?.keys() ?? [])].filter((key) => isGetterOf(params, key))
  return [...getters, ...Object.keys(params)]
}

function isGetterOf(params: object, key: string): boolean {
  return key in params && !Object.hasOwn(params, key) && typeof Reflect.get(params, key) !== 'function'
}
