import { checkKey } from '../../contract/declaration.js'
import { checkOptions, type OptionRule } from '../../shared/options.js'
import { isRecord } from '../../shared/values.js'
import { type KeyPairs, type Node, node } from '../../tree/nodes.js'
import { append, type Edit } from '../recipe.js'
import { type Site, writableKey } from '../site.js'
import { STEP_OPTIONS, type StepOptions } from '../step-options.js'
import { toStep } from '../steps.js'

export type Keys = readonly string[] | Readonly<Record<string, string>>

export const KEYS: OptionRule = {
  expected: "a list of keys, or a map from the child's key to the parent's",
  test: (value) => Array.isArray(value) || isRecord(value),
}

export function isolate(
  site: Site,
  step: unknown,
  options: StepOptions & { receive?: Keys; provide?: Keys } = {},
): Edit {
  checkOptions(site.where, options, { receive: KEYS, ...STEP_OPTIONS, provide: KEYS })
  const receive = toPairs(site, options.receive)
  const provide = toOutputs(site, options.provide)
  const takesParams = options.params !== undefined
  const behindMaps = (body: Node): Node => node({ kind: 'isolate', receive, provide, takesParams, body })
  return append(toStep(site, step, { ...options, provide: undefined }, behindMaps))
}

/** Pairs whose outer keys the chain writes. */
export function toOutputs(site: Site, keys: Keys | undefined): KeyPairs {
  return toPairs(site, keys).map(([inner, outer]) => [inner, writableKey(site, outer)])
}

function toPairs({ where }: Site, keys: Keys = []): KeyPairs {
  const pairs = Array.isArray(keys) ? keys.map((key) => [key, key]) : Object.entries(keys)
  return pairs.map(([inner, outer]) => [checkKey(where, inner), checkKey(where, outer)])
}
