import type { Origin } from '../interpreter/ports/fronts.js'
import { INSPECT, isRecord } from '../shared/values.js'
import type { Line } from './actions.js'
import type { Answer } from './request.js'

/** One go at an action that is a stage of another. */
export interface InnerCall {
  readonly line: Line
  readonly input: unknown
  /** Set once it has come to its end. */
  ended?: { readonly output: unknown }
}

/** The uids for the stored flows of one call, in the order in which they start. The first has the call's own. */
export function uidsFrom(uid: string | undefined): () => string | undefined {
  let count = 0
  return () => (uid === undefined || ++count === 1 ? uid : `${uid}~${count}`)
}

/** What one dispatch keeps beside its context, whose one key `value` is each stage's input and then its output. */
export class Dispatching implements Origin {
  /** The result of a stored flow that has paused. */
  paused: unknown = undefined
  /** What the last function answered. */
  reply: Answer | undefined = undefined
  /** In the order in which they began. */
  readonly innerCalls: InnerCall[] = []

  constructor(readonly nextUid: () => string | undefined) {}

  /** A guard in middleware must find a key of the input wherever it looks, so the keys show beside `value`. */
  show(context: Record<string, unknown>): object {
    const input = (): Record<string, unknown> => (isRecord(context.value) ? context.value : {})
    const holderOf = (key: string | symbol): object => {
      const isOfRun = key === 'value' || key === 'errors' || !isRecord(context.value)
      return typeof key === 'symbol' ? printable : isOfRun ? context : input()
    }
    const keys = (): string[] => [...new Set([...Object.keys(input()), ...Object.keys(context)])]
    return new Proxy(printable, {
      get: (_, key) => Reflect.get(holderOf(key), key),
      set: (_, key, value) => typeof key === 'string' && Reflect.set(holderOf(key), key, value),
      deleteProperty: (_, key) => typeof key === 'string' && Reflect.deleteProperty(holderOf(key), key),
      has: (_, key) => key in holderOf(key),
      ownKeys: keys,
      getOwnPropertyDescriptor: (_, key) =>
        typeof key === 'string' && Object.hasOwn(holderOf(key), key)
          ? { value: Reflect.get(holderOf(key), key), writable: true, enumerable: true, configurable: true }
          : undefined,
    })
  }
}

/** Node finds this on the proxy's target, and calls it on the proxy. */
const printable = {
  [INSPECT](): unknown {
    return { ...this }
  },
}
