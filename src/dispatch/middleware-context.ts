import { isPlain } from '../context/data.js'
import { INSPECT, isRecord } from '../shared/values.js'

type Keys = Record<string, unknown>

/** Node finds this on the proxy's target, and calls it on the proxy. */
const printable = {
  [INSPECT](): unknown {
    return { ...this }
  },
}

/** How a kind of stage takes the keys of its input. */
export interface Intake {
  /** `value` is a key like any other, and not the whole input. */
  readonly declaresValue: boolean
  /** As the whole input, `value` is listed among the keys. */
  readonly listsValue: boolean
  /** What stands in for an input that is `undefined`. */
  readonly emptyInput: Keys | undefined
  shows(key: string): boolean
  /** Middleware is about to write this key. Gives the object to write it to, which becomes the input. */
  prepare(input: Keys, key: string): Keys
}

/** A function gets the very object, with all its keys. */
export const AS_IT_IS: Intake = {
  declaresValue: false,
  listsValue: true,
  emptyInput: undefined,
  shows: () => true,
  prepare: (input) => input,
}

/**
 * What middleware gets as `step.context`. A guard must find a key of the input wherever it looks, so the keys show beside
 * `value`. They are read from it and written to it, so the two never disagree.
 */
export function middlewareContext(run: Keys, intake: Intake): object {
  /** What this middleware put under `value`. Unlike what it reads there, that is no draft, and may be shared or frozen. */
  let replacement: unknown

  function input(): Keys | undefined {
    if (run.value === undefined) return intake.emptyInput
    return isRecord(run.value) ? run.value : undefined
  }

  function isOfRun(key: string): boolean {
    return key === 'errors' || (key === 'value' && !intake.declaresValue) || !input()
  }

  function holderOf(key: string | symbol): object {
    if (typeof key === 'symbol') return printable
    if (isOfRun(key)) return run
    return intake.shows(key) ? (input() as Keys) : {}
  }

  function holderToChange(key: string): Keys {
    if (isOfRun(key)) return run
    const given = input() as Keys
    const isShared = given === intake.emptyInput || (given === replacement && isPlain(given))
    const own = intake.prepare(isShared ? { ...given } : given, key)
    if (own !== given) run.value = own
    return own
  }

  function keys(): string[] {
    const all = new Set([...Object.keys(input() ?? {}), ...Object.keys(run)])
    return [...all].filter((key) => Object.hasOwn(holderOf(key), key) && isListed(key))
  }

  function isListed(key: string): boolean {
    return key !== 'value' || intake.listsValue || intake.declaresValue || !input()
  }

  function set(key: string, value: unknown): boolean {
    if (key === 'value' && isOfRun(key)) replacement = value
    return Reflect.set(holderToChange(key), key, value)
  }

  return new Proxy(printable, {
    get: (_, key) => Reflect.get(holderOf(key), key),
    set: (_, key, value) => typeof key === 'string' && set(key, value),
    deleteProperty: (_, key) => typeof key === 'string' && Reflect.deleteProperty(holderToChange(key), key),
    has: (_, key) => key in holderOf(key),
    ownKeys: keys,
    getOwnPropertyDescriptor: (_, key) =>
      typeof key === 'string' && Object.hasOwn(holderOf(key), key)
        ? { value: Reflect.get(holderOf(key), key), writable: true, enumerable: true, configurable: true }
        : undefined,
  })
}
