import { RunError, UsageError } from '../../shared/errors.js'
import type { Serializer } from '../format/serializer.js'
import type { OwnedRow } from '../rows/changes.js'
import type { Backend, Change, StoredRow } from './backend.js'
import { Callers } from './callers.js'
import { CancelListeners } from './cancels.js'
import { PageStore } from './pages.js'

/** Half the longest text that V8 can hold. A journal past this is too large, however little data it has. */
const MOST_WRITTEN = 2 ** 28

/** A backend with its store's options. */
export class Storage {
  readonly pages: PageStore
  readonly cancels = new CancelListeners()
  readonly callers = new Callers()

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

  /** Makes a change, and returns true, unless the row has changed since it was read. */
  swap({ uid, revision }: Pick<StoredRow, 'uid' | 'revision'>, change: Change): Promise<boolean> {
    return this.backend.update(uid, revision, change)
  }

  /** What counts against `maxBytes`: the bytes that are written or, if those are too many, the size of the data in them. */
  sizeOf(written: number, countData?: () => number): number {
    const mayFitAsData = countData && written > this.maxBytes && written <= MOST_WRITTEN
    return mayFitAsData ? Math.min(written, countData()) : written
  }

  checkSize(what: string, written: number, countData?: () => number): void {
    const bytes = this.sizeOf(written, countData)
    if (bytes > this.maxBytes) throw this.tooLarge(what, bytes)
  }

  tooLarge(what: string, bytes: number): RunError {
    const advice = "Keep large data elsewhere and its id in the context, or raise the store's `maxBytes`."
    return new RunError('too_large', `${what} takes ${bytes} bytes, and the limit is ${this.maxBytes}. ${advice}`)
  }
}

/** Postgres refuses NUL and long keys, and drivers change a lone surrogate. */
function isStorable(id: unknown): id is string {
  return typeof id === 'string' && /^[^\p{Cc}\p{Cs}]{1,255}$/u.test(id)
}

export function checkId(what: string, id: string): void {
  if (!isStorable(id))
    throw new UsageError('bad_id', `${what} must have 1 to 255 characters, and no control character.`)
}

/** A row as it was read, and its store. */
export interface Leasable extends OwnedRow {
  readonly storage: Storage
}
