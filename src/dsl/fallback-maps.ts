import { keysTakenBy, keysWrittenBy, planOf } from '../interpreter/ports/dsl.js'
import { type IsolateNode, type KeyPairs, type Node, node } from '../tree/nodes.js'

/**
 * The `recover` step of an `.isolate`. A class that is written with the isolated step's keys gets the same maps, and its
 * other keys cross under their own names. Any other step is written for the outer keys.
 */
export function behindMaps({ receive, provide }: IsolateNode, fallback: Node): Node {
  if (fallback.kind !== 'interactor' || fallback.isEarly) return fallback
  const declared = [...(planOf(fallback).declarations?.values() ?? [])]
  const outputs = new Set(declared.flatMap(({ key, mode }) => (mode === 'receive' ? [] : key)))
  const hasInnerOutput = provide.some(([inner]) => outputs.has(inner))
  const hasOuterOutput = provide.some(([inner, outer]) => inner !== outer && outputs.has(outer))
  if (!hasInnerOutput || hasOuterOutput) return fallback

  // A key that both maps list comes from the one place, and goes to the other.
  const outerKeys = new Map([...provide, ...receive])
  const taken = [...keysTakenBy(fallback).keys]
  const inputs: KeyPairs = taken.map((key) => [key, outerKeys.get(key) ?? key])
  const others = [...keysWrittenBy(fallback)].filter((key) => !isRenamedOrProvided(key))
  const written = provide.filter(([inner]) => keysWrittenBy(fallback).has(inner))
  const results: KeyPairs = [...written, ...others.map((key) => [key, key] as const)]
  const renamesNothing = [...inputs, ...results].every(([inner, outer]) => inner === outer)
  return renamesNothing ? fallback : node({ kind: 'isolate', receive: inputs, provide: results, body: fallback })

  function isRenamedOrProvided(key: string): boolean {
    return provide.some(([inner]) => inner === key) || (outerKeys.get(key) ?? key) !== key
  }
}
