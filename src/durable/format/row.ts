import type { ErrorEntry } from '../../context/errors.js'
import type { Address } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import { extended, isRecord } from '../../shared/values.js'
import type { Row } from '../store/backend.js'
import type { Entry, RollbackError } from './entries.js'
import type { SavedError } from './errors.js'
import type { SavedFailure } from './failures.js'

// The two texts of a row. docs/storage.md describes them. A change to what this folder stores needs a new FORMAT, and a
// way to read the older ones. An optional field does not, but see old-readers.ts.

export const FORMAT = 2

/** Format 2 under a number that version 1.1 refuses. Only a state has it, and it is read as 2. */
const BARRED_FORMAT = 2.1

export interface WaitState {
  /** The signals that have counted so far, and the keys that they brought. */
  readonly received: string[]
  readonly brought: string[]
  readonly deadline?: number
  remindAt?: number
}

/** A job that has failed for good, and has failed no wait. Its own row says why. */
export interface FailedJob {
  /** The uid of its row. */
  readonly job: string
  readonly path: string
  /** A handler, a rollback or a reminder made it, so it is still owed if its run rolls back. */
  readonly isKept?: boolean
}

/** What an operator has to look at. */
export interface Problems {
  readonly rollbackErrors?: readonly RollbackError[]
  readonly inDoubt?: readonly string[]
  readonly failedJobs?: readonly FailedJob[]
}

/** What a job has its run list. */
export interface JobReport extends Problems {
  /** The uid of a failed job that has been run again, and is no longer to be listed. */
  readonly mendedJob?: string
}

export function hasProblems({ rollbackErrors = [], inDoubt = [], failedJobs = [] }: Problems): boolean {
  return rollbackErrors.length + inDoubt.length + failedJobs.length > 0
}

/**
 * The pages from `first` up to `next` are in use. Earlier ones are superseded, and those before `blanked` are also
 * emptied.
 */
export interface Pages {
  readonly blanked: number
  readonly first: number
  readonly next: number
}

/** The part of the state that can be read without the journal. */
export interface Head extends Problems {
  readonly action: string
  /** Tells the run from an earlier one with its uid, and names its pages and jobs. */
  readonly id: string
  /** For a job, the `id` of its run, and its number among that run's effects. One from format 1 has neither. */
  readonly run?: string
  readonly effect?: number
  /** How often the run has been started again. Its keys, and those of its jobs, go by this. */
  readonly restarts?: number
  /** Names the span of its last part, for a tracer. */
  readonly trace?: string
  /** It was stored by `performLater`, and has yet to come to a wait or a checkpoint. */
  readonly isQueued?: boolean
  /** Where it goes on. A run that has only started, or has ended, has none. */
  readonly place?: Address
  readonly wait?: WaitState
  readonly waitingFor?: readonly string[]
  /** It has stopped, and is rolling back. */
  readonly isRollingBack?: boolean
  /** Version 1.1 would misread the row as it now is, so its state has a format that 1.1 refuses. */
  readonly barsOldReaders?: boolean
  readonly pages?: Pages
  /** The size that the journal may reach before it is next searched for what can be dropped. */
  readonly compactAt?: number
  readonly errors?: readonly ErrorEntry[]
  readonly invalid?: boolean
  readonly error?: SavedError
  /** Set if nothing rescued that error: the names of its classes, for a step that calls the run. */
  readonly thrown?: readonly string[]
  readonly failure?: SavedFailure
  /** For a job that has ended: its journal has the rollbacks that failed. */
  readonly keepsRollbacks?: boolean
  /** For a job that has failed: its journal has what it takes to run it again. */
  readonly keepsStart?: boolean
  /** For a job that has terminated: some of its steps had rollbacks, which will never run. */
  readonly keepsEffects?: boolean
  /** For a job: how often `retryRun` has run it again. Its keys do not go by this. */
  readonly reruns?: number
  /** Once it has succeeded: the root's `provide` keys that could not be stored. */
  readonly lostOutputs?: readonly string[]
  /** The steps of `.afterSuccess` are jobs that run in turn. `next` is the uid of the one that comes after this row. */
  readonly next?: string
  /** For such a job: the row that it comes after, which is its run or another such job. */
  readonly follows?: string
  /** Once it has ended: where it stopped. */
  readonly stoppedAt?: Address
  /** Once it has ended: the jobs that have not yet heard of the end, and those whose problems it lists. */
  readonly openJobs?: readonly string[]
  readonly listedJobs?: readonly string[]
  /** Once it has ended: the jobs whose wait it passed, and that had yet to answer. */
  readonly forgoneJobs?: readonly string[]
}

export function pagesOf({ pages }: Head): Pages {
  const { blanked = 0, first = 0, next = 0 } = pages ?? {}
  return { blanked, first, next }
}

export interface State {
  readonly format: number
  readonly head: Head
  /** The entries since the last page. */
  readonly journal: readonly Entry[]
  /** Format 1 has this instead. */
  readonly data?: unknown
}

/** A signal that has been accepted and not yet used. */
export interface QueuedSignal {
  /** The `deliveryId`, or a random one. */
  readonly id: string
  readonly signal: string
  readonly at: number
  /** devalue's JSON of `{ values }`. */
  readonly payload?: unknown
  /** Set if a job sent it. One with `problems` is for no wait. */
  readonly job?: {
    readonly effect?: number
    readonly place?: Address
    readonly failure?: readonly ErrorEntry[]
    readonly reason?: SavedFailure
    /** Which keys at the job's place are the `params` of a step. */
    readonly marks?: readonly string[]
    /** What the run lists if no wait takes this answer: a job whose effects stand, or one that has failed. */
    readonly ifUnused?: 'inDoubt' | 'failed'
    readonly problems?: JobReport
    readonly notes?: readonly SentNote[]
  }
}

/** A parse note of one key of a job's answer. `input` is devalue's JSON of `{ values: { input } }`. */
export interface SentNote {
  readonly key: string
  readonly text: string
  readonly input?: unknown
}

/** An older part of a mailbox. `used` and `unseen` remove items from the pages before it. */
export interface MailboxPage {
  readonly letters: readonly QueuedSignal[]
  /** The `deliveryId`s that have come. */
  readonly seen: readonly string[]
  /** The signals that have been used, and the `deliveryId`s that may come again. */
  readonly used?: readonly string[]
  readonly unseen?: readonly string[]
}

/** Why a row cannot go on. */
export interface Stuck {
  readonly code: string
  readonly message: string
}

/** How many holders have met a codec error since the row last made progress, and when the first did. */
export interface CodecFaults {
  readonly count: number
  readonly since: number
  /** There were enough to make the row stuck. Unlike `stuck`, this stays set while the next holder tries. */
  readonly isTooMany?: boolean
}

/** The part of a row that any process may write, even while another holds the lease. */
export interface Mailbox extends MailboxPage {
  /** The fencing token: 1 more each time that a process takes the lease. */
  readonly token: number
  /** How often it was taken since it last paused, not counting the times after a crash. */
  readonly attempts: number
  /** Set while it is taken. Whoever finds it set takes over from a holder that crashed. */
  readonly isHeld?: boolean
  /** Steps may have run since the last position. */
  readonly isInterrupted?: boolean
  /** How many holders in a row have crashed with no progress, and whether the last was its worker's only work. */
  readonly crashes?: number
  readonly isAlone?: boolean
  readonly stuck?: Stuck
  readonly codecFaults?: CodecFaults
  /** It was cancelled while it was stuck on a codec, and goes without the values that cannot be fetched. */
  readonly isWaived?: boolean
  /** For a run: the uids of its jobs that may be stuck. For a job: its run may have it in that list. */
  readonly stuckJobs?: readonly string[]
  readonly wasStuck?: boolean
  /** The signal of the call that got stuck. It counts when the run is taken up, unless its sender has sent it again. */
  readonly setAside?: QueuedSignal
  /** The run, or one of its jobs, has a failed rollback or a step in doubt, or a job has failed. */
  readonly hasProblems?: boolean
  /** A worker gave it back while it only waited for the next attempt of a step. No call takes it up before `wakeAt`. */
  readonly isResting?: boolean
  readonly cancel?: boolean
  /** For a job: its run will never roll it back. */
  readonly isKept?: boolean
  /** How many pages it has, and the size of the unused signals in them. */
  readonly pages?: number
  readonly pagedSize?: number
}

export const EMPTY_MAILBOX: Mailbox = { token: 0, attempts: 0, letters: [], seen: [] }

/** `entries` are printed already. */
export function printState(head: Head, entries: readonly string[]): string {
  const format = head.barsOldReaders ? BARRED_FORMAT : FORMAT
  return `{"format":${format},"head":${JSON.stringify(head)},"journal":[${entries}]}`
}

/**
 * A mailbox is written in the same format as the row's state, so that a holder from an older release can still read it.
 */
export function printMailbox(mailbox: Mailbox, format = FORMAT): string {
  const needsAttention = mailbox.stuck || mailbox.stuckJobs || mailbox.hasProblems
  // `attention` must come first: see `ATTENTION_MARK`.
  const start = needsAttention ? { attention: true, format } : { format }
  return JSON.stringify(extended(start, mailbox))
}

export function readState(row: Row): State {
  return parse(row, row.state, ({ format, head, journal, data }: State) => {
    const { action, id, place = [], wait, isQueued } = head
    const isPlaced = place.length > 0 && (row.parent !== null || Array.isArray(wait?.received))
    const fitsStatus = row.status !== 'waiting' || isPlaced || isQueued === true
    const fitsFormat = format === 1 ? Array.isArray(data) : typeof id === 'string' && Array.isArray(journal)
    return typeof action === 'string' && place.every(({ name }) => typeof name === 'string') && fitsStatus && fitsFormat
  })
}

export function readMailbox(row: Row): Mailbox {
  const isSound = ({ token, letters, seen }: Mailbox & { attention?: true }): boolean =>
    Number.isInteger(token) && letters.every(isRecord) && Array.isArray(seen)
  const { format: _, attention: __, ...mailbox } = parse(row, row.mailbox, isSound)
  return mailbox
}

export function corrupt({ uid, flow }: Pick<Row, 'uid' | 'flow'>, cause?: unknown): RunError {
  const advice = 'It was left as it is. Restore its rows from a backup, or delete it.'
  return new RunError('corrupt_run', `The stored run ${uid} of ${flow} is damaged. ${advice}`, { cause })
}

function parse<Parsed>(row: Row, text: string, isSound: (parsed: Parsed) => boolean): Parsed & { format: number } {
  let parsed: Parsed & { format: number }
  try {
    parsed = JSON.parse(text)
    if (parsed.format === BARRED_FORMAT) parsed.format = FORMAT
    if ((parsed.format === 1 || parsed.format === FORMAT) && isSound(parsed)) return parsed
  } catch (error) {
    // Only the kind of error: JSON.parse quotes the text, which may be a secret.
    throw corrupt(row, (error as Error).name)
  }
  if (!(parsed.format > FORMAT)) throw corrupt(row)
  throw new RunError(
    'newer_format',
    `The run ${row.uid} was saved in format ${parsed.format}, and this ni-flow reads up to ${BARRED_FORMAT}. Upgrade ni-flow.`,
  )
}
