import { readMailbox, readState } from '../durable/format/row.js'
import { isFinished, NEVER, type StoredRow } from '../durable/store/backend.js'
import type { Status } from '../interpreter/ports/fronts.js'
import { DURATION, toMilliseconds } from '../shared/duration.js'
import { RunError } from '../shared/errors.js'
import { type Command, type Flags, misuse } from './command.js'
import { STORE_FLAGS, withBackend } from './stores.js'
import { table } from './table.js'

const STATUSES: readonly Status[] = ['waiting', 'running', 'success', 'failure', 'cancelled', 'terminated']

const FILTER_FLAGS: Command['flags'] = {
  ...STORE_FLAGS,
  flow: ['only the runs of this flow', 'id'],
  status: [`only those that are ${STATUSES.join(', ')}`, 'status'],
}

export const list: Command = {
  summary: 'List the stored runs and jobs, last changed first.',
  takes: [],
  flags: { ...FILTER_FLAGS, limit: ['how many to list (default: 50)', 'count'] },
  async run(_, flags) {
    const limit = Number(flags.limit ?? 50)
    if (!Number.isSafeInteger(limit) || limit < 1) misuse('--limit must be a whole number, 1 or more.')
    const filter = { ...filterOf(flags), limit: limit + 1 }
    const found = await withBackend(flags, (backend) => backend.list(filter))
    const runs = found.slice(0, limit).map(describe)
    if (flags.json) return JSON.stringify(runs, null, 2)
    if (runs.length === 0) return 'No runs.'
    const rows = runs.map((run) => [
      run.uid,
      run.jobOf ? `${run.flow} (job)` : run.flow,
      run.status,
      cell(run.waitingFor),
      run.needsAttention ? 'needs attention' : cell(run.wakeAt),
      run.updatedAt,
    ])
    const more = found.length > limit ? '\nThere are more. Raise --limit.' : ''
    return table([['UID', 'FLOW', 'STATUS', 'WAITING FOR', 'WAKES', 'UPDATED'], ...rows]) + more
  },
}

export const show: Command = {
  summary: 'Show where a run stands and what it waits for.',
  takes: ['uid'],
  flags: STORE_FLAGS,
  async run([uid = ''], flags) {
    const row = await withBackend(flags, (backend) => backend.read(uid))
    if (!row) throw new RunError('unknown_run', `The store has no run ${uid}. See ni-flow runs list.`)
    const run = describe(row)
    if (flags.json) return JSON.stringify(run, null, 2)
    const rows = Object.entries(run).map(([name, value]) => [
      name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`),
      cell(value),
    ])
    return table(rows.filter(([, text]) => text !== '-'))
  },
}

export const prune: Command = {
  summary: 'Delete finished runs and jobs. Waiting and running ones always stay.',
  takes: [],
  flags: {
    'older-than': ['how long ago they must have ended, such as 30d', 'duration'],
    force: ['also delete those with a failed rollback or a step in doubt'],
    ...FILTER_FLAGS,
  },
  async run(_, flags) {
    const age = toMilliseconds(flags['older-than'])
    if (Number.isNaN(age))
      misuse(`--older-than must be given, as ${DURATION.expected.replace('milliseconds, or ', '')}.`)
    const filter = { ...filterOf(flags), age, force: flags.force === true }
    if (filter.status && !isFinished(filter.status))
      misuse(`${filter.status} runs are never pruned. Cancel them first.`)
    const deleted = await withBackend(flags, (backend) => backend.prune(filter))
    return flags.json ? JSON.stringify({ deleted }) : `Deleted ${deleted}.`
  },
}

function filterOf({ flow, status }: Flags): { flow?: string; status?: Status } {
  if (status !== undefined && !STATUSES.includes(status as Status))
    misuse(`--status must be one of: ${STATUSES.join(', ')}.`)
  return { flow: flow as string | undefined, status: status as Status | undefined }
}

function cell(value: unknown): string {
  return [value ?? []].flat().join(', ') || '-'
}

function iso(time: number | null | undefined): string | null {
  return typeof time === 'number' ? new Date(time).toJSON() : null
}

interface Description {
  readonly uid: string
  readonly flow: string
  readonly status: Status
  readonly updatedAt: string
  readonly [fact: string]: unknown
}

/** Names and times. The values of the context are left out, since they may be secrets. */
function describe(row: StoredRow): Description {
  const { uid, flow, parent, status, leased } = row
  const known = {
    uid,
    flow,
    jobOf: parent,
    status,
    leased,
    wakeAt: iso(row.wakeAt),
    needsAttention: row.wakeAt === NEVER || undefined,
    updatedAt: iso(row.updatedAt) as string,
  }
  try {
    const { action, place = [], wait, waitingFor = [], errors = [], error, ...head } = readState(row).head
    const { letters, pagedSize, stuck } = readMailbox(row)
    return {
      ...known,
      action,
      position: place.map(({ name }) => name).join(' > '),
      waitingFor,
      received: wait?.received ?? [],
      deadline: iso(wait?.deadline),
      queued: [...(pagedSize ? ['…'] : []), ...letters.flatMap(({ signal }) => signal || [])],
      errors: [
        ...errors.map(({ key, message }) => `${key}: ${message}`),
        ...(error ? [`${error.name}: ${error.message}`] : []),
      ],
      rollbackErrors: (head.rollbackErrors ?? []).map(({ name, message }) => `${name}: ${message}`),
      inDoubt: head.inDoubt ?? [],
      stuck: stuck?.message ?? null,
    }
  } catch (error) {
    return { ...known, unreadable: (error as Error).message }
  }
}
