import type { StepRecord } from '../durable/format/entries.js'
import { JournalState } from '../durable/format/journal-state.js'
import { type Problems, readMailbox, readState } from '../durable/format/row.js'
import { doubtsIn, problemsOfJobs, withProblems } from '../durable/running/problems/lists.js'
import { Inbox } from '../durable/signals/inbox.js'
import { mayNeedAttention } from '../durable/store/attention.js'
import { isFinished, isNever, type StoredRow } from '../durable/store/backend.js'
import { readJournal } from '../durable/store/journal.js'
import { inBatches } from '../durable/store/pages.js'
import type { Storage } from '../durable/store/storage.js'
import { findStuck } from '../durable/store/stuck-jobs.js'
import { type Address, pathOf, type Status } from '../interpreter/ports/fronts.js'
import { RunError } from '../shared/errors.js'
import { withoutPasswords } from './passwords.js'

// Names, times and messages. The values of the context are left out, since they may be secrets.

export interface Description {
  readonly uid: string
  readonly flow: string
  readonly status: Status
  readonly updatedAt: string
  readonly rollbackErrors?: readonly string[]
  readonly inDoubt?: readonly string[]
  readonly failedJobs?: readonly string[]
  readonly steps?: readonly Record<'step' | 'state' | 'attempts' | 'startedAt' | 'endedAt', unknown>[]
  readonly jobs?: readonly Record<'uid' | 'step' | 'status' | 'attempts' | 'wakeAt', unknown>[]
  readonly [fact: string]: unknown
}

/** What a row says by itself. */
export function describe(row: StoredRow): Description {
  const { uid, flow, parent, status, leased } = row
  const known = {
    uid,
    flow,
    jobOf: parent,
    status,
    leased,
    wakeAt: wakeTimeOf(row),
    needsAttention: (isFinished(status) && isNever(row.wakeAt)) || mayNeedAttention(row) || undefined,
    updatedAt: iso(row.updatedAt) as string,
  }
  try {
    const { action, place = [], wait, waitingFor = [], errors = [], error, failure, ...head } = readState(row).head
    const { letters, pagedSize, stuck, stuckJobs } = readMailbox(row)
    return {
      ...known,
      action,
      restarts: head.restarts,
      position: place.map(({ name }) => name).join(' > '),
      stoppedAt: head.stoppedAt && stepAt(head.stoppedAt),
      waitingFor,
      received: wait?.received ?? [],
      deadline: iso(wait?.deadline),
      queued: [...(pagedSize ? ['…'] : []), ...letters.flatMap(({ signal }) => signal || [])],
      reason: failure?.code === 'failed' ? undefined : failure?.code,
      errors: [
        ...errors.map(({ key, message }) => `${key}: ${message}`),
        ...(error ? [`${error.name}: ${error.message}`] : []),
      ].map(withoutPasswords),
      ...listed(head),
      stuck: stuck ? withoutPasswords(stuck.message) : null,
      stuckJobs,
    }
  } catch (error) {
    return { ...known, unreadable: (error as Error).message }
  }
}

export async function rowOf(storage: Storage, uid: string): Promise<StoredRow> {
  const row = await storage.read(uid)
  if (row) return row
  throw new RunError('unknown_run', `The store has no run ${uid}. See ni-flow runs list.`)
}

/** With what its journal and its jobs say. */
export async function describeInFull(storage: Storage, uid: string): Promise<Description> {
  for (;;) {
    const row = await rowOf(storage, uid)
    const known = describe(row)
    try {
      const more = known.unreadable ? {} : await fromJournal(storage, row)
      if (more) return { ...known, ...more }
    } catch (error) {
      if (Object(error).code !== 'corrupt_run') throw error
      return { ...known, unreadable: (error as Error).message }
    }
  }
}

/** Returns `undefined` if the row has changed. */
async function fromJournal(storage: Storage, row: StoredRow): Promise<Partial<Description> | undefined> {
  const [state, mailbox, journal] = [readState(row), readMailbox(row), new JournalState()]
  if (state.format === 1) return {}
  const inbox = new Inbox({ storage, row, format: state.format, owner: { ...row, id: state.head.id } })
  const isOpen = !isFinished(row.status)
  if ((await readJournal(storage, row, state, journal)) === undefined) return undefined
  if (isOpen && !(await inbox.load(row, mailbox))) return undefined
  const { steps, isCut } = journal.recentSteps
  const own = { rollbackErrors: journal.rollbackErrors, inDoubt: doubtsIn(journal, row.flow) }
  const stuck = await findStuck(storage, row, mailbox)
  return {
    ...(stuck && { stuck: withoutPasswords(stuck.message) }),
    ...(isOpen && listed(withProblems(own, problemsOfJobs(inbox, mailbox)))),
    startedAt: iso(journal.start?.at),
    savedAt: isOpen ? iso((journal.stop ?? journal.position)?.at) : undefined,
    attempts: isOpen && mailbox.attempts > 1 ? mailbox.attempts : undefined,
    crashes: mailbox.crashes,
    earlierSteps: isCut ? 'left out' : undefined,
    steps: steps
      .filter(({ state }) => state !== 'job' && state !== 'branch')
      .map(({ address, state, attempts = 1, startedAt, endedAt }) => ({
        step: stepAt(address) || row.flow,
        state,
        attempts,
        startedAt: iso(startedAt),
        endedAt: iso(endedAt),
      })),
    jobs: await inBatches(
      steps.filter(({ state }) => state === 'job'),
      (step) => describeJob(storage, step),
    ),
  }
}

async function describeJob(
  storage: Storage,
  { job, address }: StepRecord,
): Promise<NonNullable<Description['jobs']>[0]> {
  const row = await storage.read(job)
  const status = row?.status === 'waiting' ? 'done' : row?.status === 'running' && !row.leased ? 'queued' : row?.status
  return {
    uid: job ?? null,
    step: stepAt(address),
    status: status ?? (job ? 'pruned' : 'not stored'),
    attempts: row ? readMailbox(row).attempts : null,
    wakeAt: row && !isFinished(row.status) ? wakeTimeOf(row) : null,
  }
}

function listed({ rollbackErrors = [], inDoubt = [], failedJobs }: Problems): Pick<Description, keyof Problems> {
  return {
    rollbackErrors: rollbackErrors.map(({ name, message }) => withoutPasswords(`${name}: ${message}`)),
    inDoubt,
    ...(failedJobs && { failedJobs: failedJobs.map(({ job, path }) => `${path} (${job})`) }),
  }
}

function stepAt(address: Address): string {
  return pathOf('', address).slice(' > '.length)
}

function wakeTimeOf({ wakeAt }: StoredRow): string | null {
  return isNever(wakeAt) ? null : iso(wakeAt)
}

function iso(time: number | null | undefined): string | null {
  return typeof time === 'number' ? new Date(time).toJSON() : null
}
