import { settle as settleRow } from '../durable/operating/settle.js'
import { isFinished } from '../durable/store/backend.js'
import { runsIn } from '../durable/store/listing.js'
import type { Status } from '../interpreter/ports/fronts.js'
import { DURATION, toMilliseconds } from '../shared/duration.js'
import { type Command, type Flags, misuse } from './command.js'
import { type Description, describe, describeInFull, rowOf } from './run-facts.js'
import { STORE_FLAGS, withStorage } from './stores.js'
import { table } from './table.js'

const STATUSES: readonly Status[] = ['waiting', 'running', 'success', 'failure', 'cancelled', 'terminated']

/** The facts that are lists of sentences, and get a line for each. */
const MESSAGES = ['errors', 'rollbackErrors', 'inDoubt', 'failedJobs']

const FILTER_FLAGS: Command['flags'] = {
  ...STORE_FLAGS,
  flow: ['only the runs of this flow', 'id'],
  status: [`only those that are ${STATUSES.join(', ')}`, 'status'],
}

export const list: Command = {
  summary: 'List the stored runs and jobs, last changed first.',
  takes: [],
  flags: {
    ...FILTER_FLAGS,
    attention: ['only the runs that are stuck, or have a failed rollback, a failed job or a step in doubt, by uid'],
    limit: ['how many to list (default: 50)', 'count'],
  },
  async run(_, flags) {
    const limit = Number(flags.limit ?? 50)
    if (!Number.isSafeInteger(limit) || limit < 1) misuse('--limit must be a whole number, 1 or more.')
    const filter = { ...filterOf(flags), limit: limit + 1 }
    const found = await withStorage(flags, ({ backend }) =>
      flags.attention ? runsIn(backend, { ...filter, attention: true }) : backend.list(filter),
    )
    const runs = found.slice(0, limit).map(describe)
    if (flags.json) return JSON.stringify(runs, null, 2)
    if (runs.length === 0) return flags.attention ? 'No run needs attention.' : 'No runs.'
    const rows = runs.map((run) => [
      run.uid,
      run.jobOf ? `${run.flow} (job)` : run.flow,
      run.status,
      cell(run.waitingFor),
      run.needsAttention ? `needs attention${reasonsOf(run)}` : cell(run.wakeAt),
      run.updatedAt,
    ])
    const more = found.length > limit ? '\nThere are more. Raise --limit.' : ''
    return table([['UID', 'FLOW', 'STATUS', 'WAITING FOR', 'WAKES', 'UPDATED'], ...rows]) + more
  },
}

export const show: Command = {
  summary: 'Show where a run stands, what it waits for, and what has become of its steps and jobs.',
  takes: ['uid'],
  flags: STORE_FLAGS,
  async run([uid = ''], flags) {
    const run = await withStorage(flags, (storage) => describeInFull(storage, uid))
    if (flags.json) return JSON.stringify(run, null, 2)
    const { steps = [], jobs = [], ...facts } = run
    const rows = Object.entries(facts).flatMap(([name, value]) => {
      const label = name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
      const lines = MESSAGES.includes(name) ? (value as string[]) : [cell(value)]
      return lines.flatMap((line, index) => (line === '-' ? [] : [[index === 0 ? label : '', line]]))
    })
    return [
      table(rows),
      listing(
        ['STEP', 'STATE', 'ATTEMPTS', 'STARTED', 'ENDED'],
        steps.map(({ step, state, attempts, startedAt, endedAt }) => [step, state, attempts, startedAt, endedAt]),
      ),
      listing(
        ['JOB', 'STEP', 'STATUS', 'ATTEMPTS', 'WAKES'],
        jobs.map(({ uid, step, status, attempts, wakeAt }) => [uid, step, status, attempts, wakeAt]),
      ),
    ]
      .filter(Boolean)
      .join('\n\n')
  },
}

export const settle: Command = {
  summary: "Record that a person has dealt with a run's doubts, rollback errors and failed jobs.",
  takes: ['uid'],
  flags: STORE_FLAGS,
  async run([uid = ''], flags) {
    const settled = await withStorage(flags, async (storage) => {
      for (;;) {
        const outcome = await settleRow(storage, await rowOf(storage, uid))
        if (outcome !== 'changed') return outcome === 'settled'
      }
    })
    if (flags.json) return JSON.stringify({ settled })
    return settled ? `Settled ${uid}.` : `The run ${uid} has nothing to settle.`
  },
}

export const prune: Command = {
  summary: 'Delete finished runs and jobs. Waiting and running ones always stay.',
  takes: [],
  flags: {
    'older-than': ['how long ago they must have ended, such as 30d', 'duration'],
    force: ['also delete those with a failed rollback, a failed job or a step in doubt'],
    ...FILTER_FLAGS,
  },
  async run(_, flags) {
    const age = toMilliseconds(flags['older-than'])
    if (Number.isNaN(age))
      misuse(`--older-than must be given, as ${DURATION.expected.replace('milliseconds, or ', '')}.`)
    const filter = { ...filterOf(flags), age, force: flags.force === true }
    if (filter.status && !isFinished(filter.status))
      misuse(`${filter.status} runs are never pruned. Cancel them first.`)
    const deleted = await withStorage(flags, ({ backend }) => backend.prune(filter))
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

function listing(heads: string[], rows: unknown[][]): string {
  return rows.length > 0 ? table([heads, ...rows.map((row) => row.map(cell))]) : ''
}

function reasonsOf({ stuck, stuckJobs, rollbackErrors = [], inDoubt = [], failedJobs = [] }: Description): string {
  const reasons = [
    stuck && 'stuck',
    stuckJobs && 'job stuck',
    rollbackErrors.length > 0 && 'rollback failed',
    inDoubt.length > 0 && 'in doubt',
    failedJobs.length > 0 && 'job failed',
  ]
  return reasons.some(Boolean) ? `: ${reasons.filter(Boolean).join(', ')}` : ''
}
