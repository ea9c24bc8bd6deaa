import type { Status } from '../../interpreter/ports/durable.js'

/**
 * A run, one of its jobs, or a page of a long run. `state` and `mailbox` are JSON texts that a backend keeps and never reads.
 *
 * @example
 * const isJob = (row: Row) => row.parent !== null
 */
export interface Row {
  readonly uid: string
  readonly flow: string
  /** For a job or a page, the uid of its run. */
  readonly parent: string | null
  readonly status: Status
  readonly state: string
  readonly mailbox: string
  /** When a worker should take it up, in whole milliseconds since 1970 by the flow's clock. It is 8.6e15 at most. */
  readonly wakeAt: number | null
}

/**
 * A row as it is read.
 *
 * @example
 * const isIdle = (row: StoredRow) => row.status === 'waiting' && !row.leased
 */
export interface StoredRow extends Row {
  /** Starts at 0, and goes up by 1 with each update. */
  readonly revision: number
  /** Whether it has a lease that has not run out, by the backend's clock. */
  readonly leased: boolean
  /** Milliseconds since 1970, by the backend's clock. */
  readonly updatedAt: number
}

/**
 * An update of a row. What is left out stays as it is.
 *
 * @example
 * const release = (row: Row): Change => ({ status: row.status, mailbox: row.mailbox, wakeAt: null, lease: 0 })
 */
export interface Change extends Pick<Row, 'status' | 'mailbox' | 'wakeAt'> {
  readonly state?: string
  /** Milliseconds from now for which the row is leased. 0 takes the lease away. */
  readonly lease?: number
  /** Rows to insert in the same transaction, with no lease. One whose uid exists is left out. */
  readonly jobs?: readonly Row[]
}

/**
 * Which runs `Backend.listRuns` gives. Jobs and pages are never among them.
 *
 * @example
 * const firstPage: RunFilter = { flow: 'checkout', attention: true, limit: 50 }
 */
export interface RunFilter {
  readonly flow?: string
  /** An unfinished row that is leased counts as `'running'`, whatever its own status. */
  readonly status?: Status
  /** Only the rows for which `mayNeedAttention` holds. */
  readonly attention?: boolean
  /** Only those whose uid comes after this one. */
  readonly after?: string
  readonly limit: number
}

/**
 * What a database must do to be a store. All the rules of runs are built on `update`, a compare-and-swap.
 *
 * @example
 * const storeOn = (backend: Backend) => createStore(backend, { lease: '1m' })
 */
export interface Backend {
  /** Adds a row, leased for that many milliseconds. Returns false, and changes nothing, if its uid exists. */
  insert(row: Row, lease: number): Promise<boolean>
  read(uid: string): Promise<StoredRow | undefined>
  /** Returns false, and changes nothing, unless the row has this revision. */
  update(uid: string, revision: number, change: Change): Promise<boolean>
  /** Rows of these flows whose lease has run out, then those with none whose `wakeAt` is `now` or earlier, oldest first. */
  due(flows: readonly string[], now: number, limit: number): Promise<Pick<StoredRow, 'uid' | 'flow' | 'revision'>[]>
  /** The rows that were updated last. */
  list(filter: { readonly flow?: string; readonly status?: Status; readonly limit: number }): Promise<StoredRow[]>
  /**
   * Deletes the finished rows whose last update is at least `age` milliseconds old. Returns how many. A finished row with a
   * `wakeAt` still needs a worker or a person, and is best kept; `force` asks for those that need a person too. A row
   * whose `parent` is still stored is best kept as well, unless it is a page.
   */
  prune(filter: {
    readonly flow?: string
    readonly status?: Status
    readonly age: number
    readonly force?: boolean
  }): Promise<number>
  close(): Promise<void>
  /** In the order of their uids' UTF-8 bytes, by an index. Without it, a listing goes through all that `list` gives. */
  listRuns?(filter: RunFilter): Promise<StoredRow[]>
}

export function isFinished(status: Status): boolean {
  return status !== 'waiting' && status !== 'running'
}

/** The last time that a Date can hold. */
export const LAST_TIME = 8.64e15

/**
 * The `wakeAt` of a row that waits for a person: it is stuck, or has a failed rollback or a step in doubt. No later one is
 * written. It is below `LAST_TIME`, so that it is still a valid Date after a driver adds a time zone's offset.
 */
export const NEVER = 8.6e15

/** Whether no worker will wake it. 1.1 wrote 9e15 for that. */
export function isNever(wakeAt: number | null): boolean {
  return wakeAt !== null && wakeAt >= NEVER
}

export const PAGE_PREFIX = '~page.'

export function isPage({ uid, parent }: Pick<Row, 'uid' | 'parent'>): boolean {
  return parent !== null && uid.startsWith(PAGE_PREFIX)
}

/** The status that a result gives. */
export function statusOf({ status, leased }: Pick<StoredRow, 'status' | 'leased'>): Status {
  return leased && !isFinished(status) ? 'running' : status
}

/** Whether a row exists, and has not ended. */
export function isOpenRow(row: StoredRow | undefined): row is StoredRow {
  return row !== undefined && !isFinished(row.status)
}
