import { snapshot } from '../../context/copy.js'
import { isDraft } from '../../context/drafts/immer.js'
import { Values } from '../../context/values.js'
import { isReserved } from '../../contract/declaration.js'
import { UsageError } from '../../shared/errors.js'
import { isObject, isRecord, typeName } from '../../shared/values.js'

export function valuesOf(interactor: string, params: unknown): Values {
  return seedParams(new Values({ now: 0 }), interactor, params)
}

export function seedParams(values: Values, interactor: string, params: unknown = {}): Values {
  if (!isRecord(params)) {
    throw new UsageError(
      'bad_params',
      `The params of ${interactor} must be an object of keys, such as { id: 1 }, not ${typeName(params)}.`,
    )
  }
  for (const key of Object.keys(params)) {
    // JSON.parse makes this an own key, and no caller means it as one.
    if (key === '__proto__') continue
    if (isReserved(key)) {
      throw new UsageError('reserved_key', `The params of ${interactor} have the reserved key \`${key}\`. Rename it.`)
    }
    const value = params[key]
    // A step may pass its own draft to another run, and an application one of immer's.
    values.seed(key, isObject(value) && isDraft(value) ? snapshot(value) : value)
  }
  return values
}
