import { type Address, addressText } from '../../interpreter/ports/durable.js'
import type { AttemptEntry, EffectEntry, ResultEntry, StepRecord, StopEntry, TimelineEntry } from './entries.js'

/** A run may loop for good, and its row must not grow with that. */
const MOST_STEPS = 100

const STATE_OF_EFFECT = {
  started: 'started',
  finished: 'finished',
  undoing: 'rolling back',
  abandoned: 'in doubt',
  failed: 'rollback failed',
} as const

/** What has become of the latest steps, oldest first, for people to read. It is stored as the `timeline` entry. */
export class RecentSteps {
  isCut = false
  private readonly records = new Map<string, StepRecord>()

  get steps(): StepRecord[] {
    return [...this.records.values()]
  }

  get entries(): TimelineEntry[] {
    return this.records.size > 0 || this.isCut
      ? [{ type: 'timeline', steps: this.steps, isCut: this.isCut || undefined }]
      : []
  }

  /** The entries as they are after a person has settled the steps that were in doubt or not rolled back. */
  get settledEntries(): TimelineEntry[] {
    const listed: unknown[] = [STATE_OF_EFFECT.abandoned, STATE_OF_EFFECT.failed]
    const settle = (step: StepRecord): StepRecord =>
      listed.includes(step.state) ? { ...step, state: 'settled' } : step
    return this.entries.map((entry) => ({ ...entry, steps: entry.steps.map(settle) }))
  }

  /** Drops the history, to make room for what the run needs. */
  clear(): void {
    this.isCut ||= this.records.size > 0
    this.records.clear()
  }

  load({ steps, isCut = false }: TimelineEntry): void {
    this.records.clear()
    for (const step of steps) this.records.set(addressText(step.address), { ...step })
    this.isCut = isCut
  }

  onEffect({ address, state, by, at, job }: EffectEntry): void {
    if (by === 'call') return
    const record = this.recordOf(address)
    if (by === 'afterSuccess') return void Object.assign(record, { state: job ? 'job' : 'put off', job, startedAt: at })
    record.state = by === 'job' ? 'job' : STATE_OF_EFFECT[state]
    record.job = job
    if (state === 'started' || by === 'job') record.startedAt ??= at
    else if (state === 'finished') record.endedAt = at
  }

  onClose({ address, state, by }: EffectEntry, at: number | undefined): void {
    if (by === 'afterSuccess') this.recordOf(address).state = 'dropped'
    if (state === 'finished' || by === 'job' || by === 'call' || by === 'afterSuccess') return
    const record = this.recordOf(address)
    // A block that has no rollback of its own is closed however it ends.
    record.state = state === 'undoing' ? 'rolled back' : by === 'around' ? 'ended' : 'failed'
    record.endedAt = at
  }

  onResult({ address, part, at }: ResultEntry): void {
    // A branch has the name of its first arm, which must not seem to have run.
    if (part === 'when') this.recordOf(address).state = 'branch'
    const isStep = part === undefined || part === 'handler' || (part === 'body' && address.length === 0)
    if (!isStep) return
    const record = this.recordOf(address)
    if (!['job', 'put off', 'recovered', 'branch'].includes(record.state as string)) record.state = 'finished'
    record.endedAt = at
  }

  onAttempt({ address, part, failed }: AttemptEntry): void {
    if (part === 'retry' && failed > 0)
      Object.assign(this.recordOf(address), { state: 'retrying', attempts: failed + 1 })
  }

  onRecovery(address: Address): void {
    this.recordOf(address).state = 'recovered'
  }

  onStop({ address, outcome, at }: StopEntry): void {
    if (address.length === 0) return
    const record = this.recordOf(address)
    const isUnderWay = record.state === undefined || record.state === 'started' || record.state === 'retrying'
    const hasFailed = outcome === 'failure' || outcome === 'exception'
    if (isUnderWay) Object.assign(record, { state: hasFailed ? 'failed' : outcome, endedAt: at })
  }

  private recordOf(address: Address): StepRecord {
    const id = addressText(address)
    const record = this.records.get(id) ?? { address }
    this.records.set(id, record)
    if (this.records.size > MOST_STEPS) this.isCut = this.records.delete(this.records.keys().next().value as string)
    return record
  }
}
