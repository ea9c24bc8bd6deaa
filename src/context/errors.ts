import { UsageError } from '../shared/errors.js'
import { INSPECT, isObject, isRecord, typeName } from '../shared/values.js'
import { isPlain } from './data.js'

export interface ErrorEntry {
  readonly key: string
  readonly message: string
}

/** The key of an error that is about the run as a whole. */
export const BASE = 'base'

/**
 * The messages that explain a failure, by key. Adding one in a step fails the run when the step ends.
 *
 * @example
 * const summary = (errors: Errors) => errors.fullMessages.join('; ')
 */
export interface Errors extends Iterable<ErrorEntry> {
  add(key: string, message: string): void
  /** Adds the errors of another result, or of an object such as `{ email: ['is taken'] }`. */
  merge(other: Iterable<ErrorEntry> | Readonly<Record<string, string | readonly string[]>>): void
  get(key: string): string[]
  readonly isEmpty: boolean
  /** Each message after its key, as in "email is taken". A message under `base` stands alone. */
  readonly fullMessages: string[]
  toJSON(): Record<string, string[]>
}

const OWN_ENTRIES: PropertyDescriptor = {
  enumerable: true,
  get(this: Errors): ErrorEntry[] {
    return [...this]
  },
}

/** A window on a list of entries. Each step has its own, so that it knows what it added. */
export class ErrorList implements Errors {
  readonly #entries: ErrorEntry[]
  readonly #beforeAdd: (() => void) | undefined

  constructor(entries: ErrorEntry[], beforeAdd?: () => void) {
    this.#entries = entries
    this.#beforeAdd = beforeAdd
    ErrorList.refreshed(this)
  }

  /**
   * Comparisons and clones see only own properties, so a list that has entries shows them in one. An empty list has
   * none, and equals `{}`.
   */
  static refreshed(list: ErrorList): ErrorList {
    if (list.#entries.length > 0) Object.defineProperty(list, 'entries', OWN_ENTRIES)
    return list
  }

  add(key: string, message: string): void {
    if (typeof key !== 'string' || typeof message !== 'string') {
      throw new UsageError(
        'bad_error',
        `errors.add takes a key and a message, both strings, not ${typeName(key)} and ${typeName(message)}. ` +
          'For an error with no key, use flow.fail(message).',
      )
    }
    this.#beforeAdd?.()
    this.#entries.push({ key, message })
    ErrorList.refreshed(this)
  }

  merge(other: Parameters<Errors['merge']>[0]): void {
    if (isObject(other) && Symbol.iterator in other) {
      for (const entry of [...(other as Iterable<ErrorEntry>)]) this.add(entry?.key, entry?.message)
      return
    }
    // An Error, a promise and the like have no messages under their keys, and would pass for "no errors".
    if (!isRecord(other) || (!isPlain(other) && Object.keys(other).length === 0)) {
      throw new UsageError(
        'bad_error',
        `errors.merge takes errors or an object of messages, not ${typeName(other)}. ` +
          'For one message, use flow.fail(message).',
      )
    }
    for (const [key, messages] of Object.entries(other)) for (const message of [messages].flat()) this.add(key, message)
  }

  get(key: string): string[] {
    return this.#entries.filter((entry) => entry.key === key).map((entry) => entry.message)
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0
  }

  get fullMessages(): string[] {
    return this.#entries.map(({ key, message }) => (key === BASE ? message : `${key} ${message}`))
  }

  toJSON(): Record<string, string[]> {
    const byKey = new Map<string, string[]>()
    for (const { key, message } of this.#entries) if (!byKey.get(key)?.push(message)) byKey.set(key, [message])
    return Object.fromEntries(byKey)
  }

  /** It gives copies, so that `add` is the only way to change a run's errors. */
  *[Symbol.iterator](): Iterator<ErrorEntry> {
    for (const { key, message } of this.#entries) yield { key, message }
  }

  [INSPECT](): unknown {
    return this.toJSON()
  }
}
