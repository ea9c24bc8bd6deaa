import { RunError } from '../../shared/errors.js'
import { isClassLike } from '../../shared/values.js'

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
  readonly match?: Class<Value> | ((value: object) => boolean) | undefined
  /** Instead of `match`: the context key whose value this is for. */
  readonly key?: string | undefined
  store(value: Value): Stored | Promise<Stored>
  fetch(stored: Stored): Value | Promise<Value>
}

type Test = (value: object) => boolean

/** A codec's `match` as a test. */
export function testOf({ match }: Codec): Test {
  if (!match) return () => false
  return isClassLike(match) || isBareConstructor(match) ? (value) => value instanceof match : (match as Test)
}

/**
 * Tells a constructor with no methods, such as `function Point(x) { this.x = x }`, from a test function. It goes by a
 * capital in the name together with a use of `this`, since a test rarely has both.
 */
function isBareConstructor(code: NonNullable<Codec['match']>): boolean {
  return Boolean(code.prototype) && /^[A-Z]/.test(code.name) && /\bthis\b/.test(Function.prototype.toString.call(code))
}

export function callCodec(codec: Codec, verb: 'store' | 'fetch', value: unknown): Promise<unknown> {
  return new Promise((resolve) => resolve(codec[verb](value))).catch((cause) => {
    throw new RunError(
      'codec_failed',
      `The codec \`${codec.name}\` threw in ${verb}(). The run is as it was; try again.`,
      { cause },
    )
  })
}

export function isCodecFault(error: unknown): error is RunError & { code: 'codec_failed' } {
  return error instanceof RunError && error.code === 'codec_failed'
}
