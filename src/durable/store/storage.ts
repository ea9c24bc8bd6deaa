import { RunError, UsageError } from '../../shared/errors.js'
import type { Serializer } from '../format/serializer.js'
import type { Backend, StoredRow } from './backend.js'
import { CancelListeners } from './cancels.js'
import { type Owner, PageStore } from './pages.js'

/** A backend with its store's options. */
export class Storage {
  readonly pages: PageStore
  readonly cancels = new CancelListeners()

  constructor(
    readonly backend: Backend,
    readonly serializer: Serializer,
    /** Milliseconds. */
    readonly lease: number,
    readonly maxBytes: number,
  ) {
    this.pages = new PageStore(backend)
  }

  /** A uid that no store could hold finds nothing, on every store alike. */
  async read(uid: unknown): Promise<StoredRow | undefined> {
    return isStorable(uid) ? this.backend.read(uid) : undefined
  }

  checkSize(what: string, bytes: number): void {
    if (bytes <= this.maxBytes) return
    const advice = "Keep large data elsewhere and its id in the context, or raise the store's `maxBytes`."
    throw new RunError('too_large', `${what} takes ${bytes} bytes, and the limit is ${this.maxBytes}. ${advice}`)
  }
}

const NOT_ASCII = /[^\0-\x7f]/

export function bytesOf(...texts: readonly string[]): number {
  return texts.reduce((sum, text) => sum + (NOT_ASCII.test(text) ? new TextEncoder().encode(text) : text).length, 0)
}

/** Postgres refuses NUL and long keys, and drivers change a lone surrogate. */
function isStorable(id: unknown): id is string {
  return typeof id === 'string' && /^[^\p{Cc}\p{Cs}]{1,255}$/u.test(id)
}

export function checkId(what: string, id: string): void {
  if (!isStorable(id))
    throw new UsageError('bad_id', `${what} must have 1 to 255 characters, and no control character.`)
}

/** A row as it was read. */
export interface Leasable {
  readonly storage: Storage
  readonly row: StoredRow
  readonly owner: Owner
  readonly format: number
}
