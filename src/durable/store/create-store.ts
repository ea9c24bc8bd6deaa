import type { Store } from '../../interpreter/ports/durable.js'
import { DURATION, type Duration, toMilliseconds } from '../../shared/duration.js'
import { NiError, RunError, UsageError } from '../../shared/errors.js'
import { COUNT, checkOptions, FUNCTION, NAME, type OptionRules } from '../../shared/options.js'
import { type Codec, Serializer } from '../format/serializer.js'
import { StoreClient } from '../running/client.js'
import type { Backend } from './backend.js'
import { Storage } from './storage.js'
import { withBoundedTimes } from './wake-times.js'

/**
 * The options of every store.
 *
 * @example
 * const options: StoreOptions = { lease: '1m', maxBytes: 1_000_000 }
 */
export interface StoreOptions {
  /** How to save values that are not plain data. */
  readonly codecs?: readonly Codec[] | undefined
  /** The most that one saved run may take. The default is 8 MB. */
  readonly maxBytes?: number | undefined
  /** How long a process may be silent before another takes over its run. The default is 30 s. */
  readonly lease?: Duration | undefined
}

function isCodec(value: unknown): boolean {
  const { name, match, key, store, fetch } = Object(value)
  const isAimed = match === undefined ? NAME.test(key) : FUNCTION.test(match) && key === undefined
  return NAME.test(name) && isAimed && FUNCTION.test(store) && FUNCTION.test(fetch)
}

export const STORE_OPTIONS: OptionRules = {
  codecs: {
    expected: 'a list of { name, match or key, store, fetch }, each with a name of its own',
    test: (value) =>
      Array.isArray(value) && value.every(isCodec) && new Set(value.map(({ name }) => name)).size === value.length,
  },
  maxBytes: COUNT,
  lease: { expected: `${DURATION.expected}, above 0`, test: (value) => toMilliseconds(value) > 0 },
}

/**
 * Makes a store of a backend for another database. Check the backend with `storeConformance` from `ni-flow/testing`.
 *
 * @example
 * const myStore = (backend: Backend, options?: StoreOptions) => createStore(backend, options)
 */
export function createStore(backend: Backend, options: StoreOptions = {}): Store {
  checkOptions('A store', options, STORE_OPTIONS, UsageError)
  const { codecs = [], maxBytes = 8 * 1024 * 1024, lease = '30s' } = options
  const wrapped = withBoundedTimes(explaining(backend))
  const storage = new Storage(wrapped, new Serializer(codecs), Math.ceil(toMilliseconds(lease)), maxBytes)
  return { '~keeper': new StoreClient(storage), close: () => backend.close() }
}

/** Whatever a driver throws reaches the caller as a `RunError`, and so is told from a step's exception. */
function explaining(backend: Backend): Backend {
  const names = ['insert', 'read', 'update', 'due', 'list', 'prune', 'close', 'listRuns'] as const
  const present = names.filter((name) => name !== 'listRuns' || typeof backend.listRuns === 'function')
  const methods = present.map((name) => [
    name,
    async (...args: unknown[]): Promise<unknown> => {
      try {
        return await Reflect.apply(backend[name] as () => unknown, backend, args)
      } catch (cause) {
        if (cause instanceof NiError) throw cause
        const { message, code } = Object(cause)
        throw new RunError(
          'store_failed',
          `The store failed: ${message || code}. Each run stays at its last save; try again.`,
          { cause },
        )
      }
    },
  ])
  return Object.fromEntries(methods)
}

export function storageOf(store: Store): Storage {
  return (store['~keeper'] as StoreClient).storage
}
