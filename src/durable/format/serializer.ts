import { DevalueError, defaultStringifyOperations, stringifyAsync, unflatten } from 'devalue'
import { isData, isPlain, replaceChildren, type Shape, shapeOf } from '../../context/data.js'
import { Unsaved } from '../../context/values.js'
import { RunError } from '../../shared/errors.js'
import { isConstructor, isObject, typeName } from '../../shared/values.js'
import { BUFFERS, isError, reviveError, saveError } from './errors.js'

type Class<Instance> = abstract new (...args: never[]) => Instance

/**
 * Saves a value that is not plain data as something that is, such as a database row as its id.
 *
 * @example
 * const urls: Codec<URL, string> = { name: 'url', match: URL, store: (url) => url.href, fetch: (href) => new URL(href) }
 */
export interface Codec<Value = unknown, Stored = unknown> {
  /** It is saved beside the value, so keep it once runs use it. */
  readonly name: string
  /** A class, or a test of an object, for values at any depth. */
  readonly match?: Class<Value> | ((value: object) => boolean)
  /** Instead of `match`: the context key whose value this is for. */
  readonly key?: string
  store(value: Value): Stored | Promise<Stored>
  fetch(stored: Stored): Value | Promise<Value>
}

/** A value on its way through a codec. */
class Coded {
  constructor(
    readonly codec: Codec,
    public value: unknown,
    readonly isStored = false,
  ) {}
}

/** devalue would save a subclass of Map, Array or Date as its base class. As an `Object` it is refused instead. */
function tagOf(value: object): string {
  const tag = defaultStringifyOperations.tagOf(value)
  return isPlain(value) || tag.endsWith(value.constructor?.name) ? tag : 'Object'
}

/** Turns a value into devalue's JSON, and back, through the store's codecs. */
export class Serializer {
  private readonly codecs: readonly Codec[]
  /** One mark for one value, so that it is written once and fetched once. */
  private readonly marks = new WeakMap<object, Coded>()

  constructor(codecs: readonly Codec[]) {
    this.codecs = codecs
  }

  /** Marks a value that has a codec by its key. */
  byKey(key: string, value: unknown): unknown {
    const codec = this.codecs.find((one) => one.key === key)
    if (!codec || value === undefined || value === null || value instanceof Coded || value instanceof Unsaved)
      return value
    if (!isObject(value)) return new Coded(codec, value)
    if (this.marks.get(value)?.codec !== codec) this.marks.set(value, new Coded(codec, value))
    return this.marks.get(value)
  }

  codecOf(value: object): Codec | undefined {
    return value instanceof Coded ? value.codec : this.codecs.find((one) => matches(one, value))
  }

  /** In a message, the path starts after a key called `values`. */
  async encode(flow: string, data: unknown): Promise<string> {
    const pending = new Set<object>()
    const reducers = {
      Codec: (value: unknown): unknown => {
        const codec = (isObject(value) || typeof value === 'function') && this.codecOf(value)
        if (!codec) return false
        if (value instanceof Coded && value.isStored) return [codec.name, value.value]
        // In a new array: devalue writes nonsense for a promise of a value that it has met before.
        const stored = call(codec, 'store', value instanceof Coded ? value.value : value).then((data) => [
          codec.name,
          data,
        ])
        pending.add(stored)
        return stored
      },
      Buffer: BUFFERS.reduce,
      Error: (value: unknown): unknown => isError(value) && saveError(value),
    }
    // Only a codec's promise is awaited. One in the context would be saved as something else than it is.
    const operations = { tagOf, isThenable: (value: object): boolean => pending.has(value) }
    try {
      return await stringifyAsync(data, reducers, { operations })
    } catch (error) {
      if (error instanceof RunError) throw error
      const isKnown = error instanceof DevalueError
      throw refusal(
        flow,
        isKnown ? `\`${keyPath(error.path)}\`: its type is ${typeName(error.value)}` : 'its context',
        error,
      )
    }
  }

  /** Turns what was thrown in saving a part of a value into an error with the whole path. */
  async explain(flow: string, key: string, value: unknown, error: unknown): Promise<RunError> {
    if (error instanceof RunError && error.code !== 'unserialisable') return error
    return this.encode(flow, { values: { [key]: value } }).then(
      () => refusal(flow, `\`${key}\``, error),
      (fault) => fault,
    )
  }

  /** `json` is parsed already. */
  async decode(json: unknown): Promise<unknown> {
    const found: Coded[] = []
    const data = this.revive(json, found)
    // Inner values come first, so each codec is given data that is whole.
    for (const coded of found) coded.value = await call(coded.codec, 'fetch', fillIn(coded.value))
    return found.length > 0 ? fillIn(data) : data
  }

  /** As `decode`, but what has a codec stays as it was stored, and can only be encoded again. */
  revive(json: unknown, found: Coded[] = []): unknown {
    return unflatten(json as unknown[], {
      Buffer: BUFFERS.revive,
      Error: reviveError,
      Codec: ([name, stored]: [string, unknown]) => {
        const codec = this.codecs.find((one) => one.name === name)
        if (!codec)
          throw new RunError(
            'codec_failed',
            `A run was saved with the codec \`${name}\`. Add it to the store's \`codecs\`.`,
          )
        return found[found.push(new Coded(codec, stored, true)) - 1]
      },
    })
  }
}

function refusal(flow: string, culprit: string, error: unknown): RunError {
  const advice = 'Keep only plain data in the context, or give the store a codec for it.'
  return new RunError('unserialisable', `${flow} cannot save ${culprit}. ${advice}`, { cause: Object(error).message })
}

function call(codec: Codec, verb: 'store' | 'fetch', value: unknown): Promise<unknown> {
  return new Promise((resolve) => resolve(codec[verb](value))).catch((cause) => {
    throw new RunError(
      'codec_failed',
      `The codec \`${codec.name}\` threw in ${verb}(). The run is as it was; try again.`,
      { cause },
    )
  })
}

function matches({ match }: Codec, value: object): boolean {
  if (!match) return false
  return isConstructor(match) ? value instanceof match : (match as (value: object) => boolean)(value)
}

/** Puts each fetched value in the place of its mark. The data is our own, so it is edited in place. */
function fillIn(root: unknown): unknown {
  const box = [root]
  const holders = new Set<object>([box])
  for (const holder of holders) {
    replaceChildren(holder, shapeOf(holder) as Shape, (child) => {
      if (child instanceof Coded) return child.value
      if (isData(child)) holders.add(child)
      return child
    })
  }
  return box[0]
}

function keyPath(path: string): string {
  return path.replace(/^.*?\.values\b\.?/, '')
}
