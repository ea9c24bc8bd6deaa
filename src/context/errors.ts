import { UsageError } from '../shared/errors.js'
import { INSPECT, isObject, isRecord, typeName, withHidden } from '../shared/values.js'
import { isPlain } from './data.js'

/** Under a symbol, a schema's issue goes along with each copy of an entry, and never into JSON or a store. */
const ISSUE: unique symbol = Symbol.for('ni-flow.issue')

export interface ErrorEntry {
  readonly key: string
  readonly message: string
}

/** An entry as a run keeps it. */
interface KeptEntry extends ErrorEntry {
  readonly code?: string
  readonly [ISSUE]?: unknown
}

/** One item of `errors.details`. */
export type ErrorDetail = {
  readonly key: string
  readonly message: string
  /** What `errors.add` was given, the code of a reason, or a schema library's own. */
  readonly code: string | undefined
  /** The schema library's own issue. It may hold the value at fault, so it is for translating, and is never stored. */
  readonly issue: unknown
}

/** A `code` of another type is left out, since programs that were written before there were codes may have one. */
export function toEntry({ key, message, code, issue }: ErrorEntry & { code?: unknown; issue?: unknown }): ErrorEntry {
  const hasCode = typeof code === 'string' || typeof code === 'number'
  return { key, message, ...(hasCode && { code: String(code) }), ...(issue !== undefined && { [ISSUE]: issue }) }
}

/** The entries of a list, with their codes and issues, for another list. */
export function entriesOf(errors: Iterable<ErrorEntry>): ErrorEntry[] {
  return Array.from(errors, toEntry)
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
  add(key: string, message: string, options?: { readonly code?: string | undefined }): void
  /** Adds the errors of another result, or of an object such as `{ email: ['is taken'] }`. */
  merge(other: Iterable<ErrorEntry> | Readonly<Record<string, string | readonly string[]>>): void
  get(key: string): string[]
  readonly isEmpty: boolean
  /** Each message after its key, as in "email is taken". A message under `base` stands alone. */
  readonly fullMessages: string[]
  /** Each error with its code. Every list that ni-flow makes has it. */
  readonly details?: ErrorDetail[]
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
  readonly #entries: KeptEntry[]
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

  add(key: string, message: string, options?: { readonly code?: string | undefined }): void {
    this.#push({ key, message, code: options?.code })
  }

  #push(given: Parameters<typeof toEntry>[0]): void {
    const { key, message } = Object(given)
    if (typeof key !== 'string' || typeof message !== 'string') {
      throw new UsageError(
        'bad_error',
        `errors.add takes a key and a message, both strings, not ${typeName(key)} and ${typeName(message)}. ` +
          'For an error with no key, use flow.fail(message).',
      )
    }
    this.#beforeAdd?.()
    this.#entries.push(toEntry(given))
    ErrorList.refreshed(this)
  }

  merge(other: Parameters<Errors['merge']>[0]): void {
    if (isObject(other) && Symbol.iterator in other) {
      for (const entry of [...(other as Iterable<ErrorEntry>)]) this.#push(entry)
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

  get details(): ErrorDetail[] {
    return this.#entries.map(({ key, message, code, [ISSUE]: issue }) => ({ key, message, code, issue }))
  }

  toJSON(): Record<string, string[]> {
    const byKey = new Map<string, string[]>()
    for (const { key, message } of this.#entries) if (!byKey.get(key)?.push(message)) byKey.set(key, [message])
    return Object.fromEntries(byKey)
  }

  /**
   * It gives copies, so that `add` is the only way to change a run's errors. Each prints and compares as
   * `{ key, message }`, and has the rest hidden, for `merge`.
   */
  *[Symbol.iterator](): Iterator<ErrorEntry> {
    for (const { key, message, code, issue } of this.details) {
      yield withHidden({ key, message }, { code, issue })
    }
  }

  [INSPECT](): unknown {
    return this.toJSON()
  }
}
