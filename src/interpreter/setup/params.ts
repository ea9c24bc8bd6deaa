import { snapshot } from '../../context/copy.js'
import { isPlain } from '../../context/data.js'
import { isDraft } from '../../context/drafts/immer.js'
import { Values } from '../../context/values.js'
import { isReserved } from '../../contract/declaration.js'
import { UsageError } from '../../shared/errors.js'
import { isObject, isRecord, typeName } from '../../shared/values.js'
import type { InteractorNode } from '../../tree/nodes.js'
import { planOf } from './plan.js'

export function valuesOf(root: InteractorNode, params: unknown): Values {
  return seedParams(new Values({ now: 0 }), root, params)
}

export function seedParams(values: Values, root: InteractorNode, params: unknown = {}): Values {
  const { name: interactor } = root
  const { dropsParams, declarations } = planOf(root)
  if (!isRecord(params)) {
    throw new UsageError(
      'bad_params',
      `The params of ${interactor} must be an object of keys, such as { id: 1 }, not ${typeName(params)}.`,
    )
  }
  // A class instance may have a declared key as a getter.
  const declared = isPlain(params) ? [] : [...(declarations?.keys() ?? [])].filter((key) => isGetterOf(params, key))
  for (const key of declared.length > 0 ? [...declared, ...Object.keys(params)] : Object.keys(params)) {
    // JSON.parse makes this an own key, and no caller means it as one.
    if (key === '__proto__') continue
    if (dropsParams && (declarations?.get(key)?.mode ?? 'provide') === 'provide') continue
    if (isReserved(key)) {
      throw new UsageError('reserved_key', `The params of ${interactor} have the reserved key \`${key}\`. Rename it.`)
    }
    const value = params[key]
    // A step may pass its own draft to another run, and an application one of immer's.
    values.seed(key, isObject(value) && isDraft(value) ? snapshot(value) : value)
  }
  return values
}

function isGetterOf(params: object, key: string): boolean {
  return key in params && !Object.hasOwn(params, key) && typeof Reflect.get(params, key) !== 'function'
}
