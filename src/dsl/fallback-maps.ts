import { keysTakenBy, keysWrittenBy, planOf } from '../interpreter/ports/dsl.js'
import { type InteractorNode, type IsolateNode, type KeyPairs, type Node, node } from '../tree/nodes.js'

/**
 * The `recover` step of an `.isolate`. A class that is written with the isolated step's keys gets the same maps, and the
 * other keys that it declares cross under their own names. Any other step is written for the outer keys.
 */
export function behindMaps({ receive, provide, takesParams }: IsolateNode, fallback: Node): Node {
  if (fallback.kind !== 'interactor' || fallback.isEarly || !hasInnerOutputs(fallback, provide)) return fallback
  const taken = [...keysTakenBy(fallback).keys]
  const written = [...keysWrittenBy(fallback)]
  const [inputs, outputs] = [new Map(receive), new Map(provide)]
  const isRenamed = (key: string): boolean => (inputs.get(key) ?? key) !== key || (outputs.get(key) ?? key) !== key
  if (![...taken, ...written].some(isRenamed)) return fallback

  for (const key of taken) if (!inputs.has(key)) inputs.set(key, outputs.get(key) ?? key)
  const others = written.filter((key) => !outputs.has(key) && !isRenamed(key))
  const results: KeyPairs = [...provide, ...others.map((key) => [key, key] as const)]
  return node({ kind: 'isolate', receive: [...inputs], provide: results, takesParams, body: fallback })
}

/** Whether it outputs a key by the isolated step's name for it, and none by the name that the map gives. */
function hasInnerOutputs(fallback: InteractorNode, provide: KeyPairs): boolean {
  const { declarations } = planOf(fallback)
  const isOutput = (key: string): boolean => (declarations?.get(key)?.mode ?? 'receive') !== 'receive'
  const hasOuterOutput = provide.some(([inner, outer]) => inner !== outer && isOutput(outer))
  return provide.some(([inner]) => isOutput(inner)) && !hasOuterOutput
}
