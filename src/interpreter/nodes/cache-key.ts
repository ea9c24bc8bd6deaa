import { isPlain } from '../../context/data.js'
import { byIdentity } from '../../context/fingerprint.js'
import { isMark, isParamMark } from '../../context/origins.js'
import { isSameData } from '../../context/parses.js'
import type { Parse, Slot } from '../../context/slots.js'
import type { Values } from '../../context/values.js'
import type { CacheNode } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import { planOf } from '../setup/plan.js'
import { envLayersOf } from '../state/envs.js'
import type { Scope } from '../state/scope.js'
import { paramKeysOf } from './params.js'

/** What a cached step's answer depends on, as far as it is declared: the values that it takes in, and its services. */
export function defaultKeyOf(node: CacheNode, scope: Scope): unknown {
  const names = servicesOf(node, scope)
  const layers = names.length > 0 ? envLayersOf(scope) : []
  const params = node.takesParams && namedInputs(paramKeysOf(scope), scope.values)
  return [inputsOf(node, scope), params, names.map((name) => identifyService(layers, name))]
}

function inputsOf({ inputs }: CacheNode, { values, rules, since }: Scope): unknown {
  if (Array.isArray(inputs)) return inputs.map((key) => inputOf(values.find(key)))
  const isReadable = ([key]: [string, unknown]): unknown => rules?.has(key) || (values.find(key)?.version ?? 0) > since
  const all = Object.entries(values.toObject())
  const keys = (inputs === 'all' ? all : all.filter(isReadable)).map(([key]) => key)
  return namedInputs(keys, values)
}

function namedInputs(keys: string[], values: Values): unknown {
  return keys.sort().map((key) => [key, inputOf(values.find(key))])
}

/** The 500 that a schema has made of 5 is not the 500 that it has yet to parse. Nor is a param a value that a step wrote. */
function inputOf(slot: Slot | undefined): unknown {
  const counts = (note: Parse): boolean => (isMark(note) ? isParamMark(note) : !isSameData(note.input, slot?.value))
  const changes = slot?.parses?.filter(counts) ?? []
  return [slot?.value, ...changes.map(({ schema }) => byIdentity(schema))]
}

interface Needs {
  readonly ofClasses: readonly string[]
  /** Such code uses the services of the class that it is in. */
  readonly hasInlineCode: boolean
}

const needs = new WeakMap<CacheNode, Needs>()

function servicesOf(node: CacheNode, { invocation }: Scope): readonly string[] {
  const known = needs.get(node) ?? needsOf(node)
  needs.set(node, known)
  return known.hasInlineCode ? [...known.ofClasses, ...(invocation?.plan.services ?? [])] : known.ofClasses
}

function needsOf({ body }: CacheNode): Needs {
  const declared = nodesOf(body, () => true).flatMap((part) =>
    part.kind === 'interactor' ? planOf(part).services : [],
  )
  return {
    ofClasses: [...new Set(declared)],
    hasInlineCode: nodesOf(body).some(({ kind }) => kind === 'function' || kind === 'method'),
  }
}

function identifyService(layers: readonly object[], name: string): unknown {
  const env = layers.find((layer) => name in layer) ?? layers[0]
  const service: unknown = env && Reflect.get(env, name)
  // Two instances of an env's class have the same methods.
  const isMethod = typeof service === 'function' && !isPlain(env as object)
  return byIdentity(isMethod ? env : service)
}
