import { Unsaved } from '../../context/values.js'
import { RunError } from '../../shared/errors.js'
import { isObject } from '../../shared/values.js'
import { type Codec, callCodec, testOf } from './codec.js'
import { Flattener, type FlattenOptions } from './flattener.js'
import { Refusal } from './refusal.js'
import { type Stored, unflatten } from './unflatten.js'

export type { Codec }

type CheckSize = FlattenOptions['checkSize']

/** A value on its way through a codec. */
class Coded {
  constructor(
    readonly codec: Codec,
    readonly value: unknown,
    readonly isStored = false,
  ) {}
}

/** Turns a value into devalue's JSON, and back, through the store's codecs. */
export class Serializer {
  private readonly codecs: readonly Codec[]
  private readonly tests: readonly ((value: object) => boolean)[]
  /** A value always gets the same `Coded`, so that it is written once and fetched once. */
  private readonly marks = new WeakMap<object, Coded>()

  constructor(codecs: readonly Codec[]) {
    this.codecs = codecs
    this.tests = codecs.map(testOf)
  }

  /** Marks a value that has a codec by its key. */
  byKey(key: string, value: unknown): unknown {
    const codec = this.codecs.find((one) => one.key === key)
    const isAbsent = value === undefined || value === null || value instanceof Unsaved
    if (!codec || isAbsent || value instanceof Coded) return value
    if (!isObject(value)) return new Coded(codec, value)
    if (this.marks.get(value)?.codec !== codec) this.marks.set(value, new Coded(codec, value))
    return this.marks.get(value)
  }

  codecOf(value: object): Codec | undefined {
    if (value instanceof Coded) return value.codec
    const index = this.tests.findIndex((test) => test(value))
    return index < 0 ? undefined : this.codecs[index]
  }

  async encode(flow: string, value: unknown, checkSize?: CheckSize): Promise<string> {
    return JSON.stringify(await this.flatten(flow, value, checkSize, 0))
  }

  /** The JSON of `{ values }`, not yet printed. In a message, a path starts at one of these keys. */
  flattenKeys(flow: string, values: object, checkSize?: CheckSize): Promise<unknown> {
    return this.flatten(flow, { values }, checkSize, 2)
  }

  /** Turns what was thrown in saving a part of a value into an error with the whole path. */
  async explain(flow: string, key: string, value: unknown, error: unknown): Promise<RunError> {
    if (error instanceof RunError && error.code !== 'unserialisable') return error
    return this.flattenKeys(flow, { [key]: value }).then(
      () => new Refusal('threw', error).at([{ kind: 'o', parts: [key], at: 1 }]).toError(flow),
      (fault) => fault,
    )
  }

  /** `json` is parsed already. */
  async decode(json: unknown): Promise<unknown> {
    const reader = unflatten(json)
    let step = reader.next()
    while (!step.done) step = reader.next(await callCodec(this.named(step.value[0]), 'fetch', step.value[1]))
    return step.value
  }

  /** As `decode`, but what has a codec stays as it was stored, and can only be encoded again. */
  revive(json: unknown): unknown {
    const reader = unflatten(json)
    let step = reader.next()
    while (!step.done) step = reader.next(new Coded(this.named(step.value[0]), step.value[1], true))
    return step.value
  }

  private async flatten(flow: string, data: unknown, checkSize: CheckSize, wrappers: number): Promise<unknown> {
    const hasCodec = (value: object): boolean => this.codecOf(value) !== undefined
    const writer = new Flattener({ hasCodec, checkSize, wrappers }).flatten(data)
    try {
      let step = writer.next()
      while (!step.done) step = writer.next(await this.store(step.value))
      return step.value
    } catch (error) {
      throw error instanceof Refusal ? error.toError(flow) : error
    }
  }

  private async store(given: object): Promise<Stored> {
    const { codec, value, isStored } = given instanceof Coded ? given : new Coded(this.codecOf(given) as Codec, given)
    return [codec.name, isStored ? value : await callCodec(codec, 'store', value)]
  }

  private named(name: string): Codec {
    const codec = this.codecs.find((one) => one.name === name)
    if (codec) return codec
    throw new RunError('codec_failed', `A run was saved with the codec \`${name}\`. Add it to the store's \`codecs\`.`)
  }
}
