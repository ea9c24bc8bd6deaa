import { RunError } from '../../../shared/errors.js'
import { putOff } from '../../rows/changes.js'
import { type FormattedRow, markRefused } from '../../rows/stuck.js'
import { isFinished } from '../../store/backend.js'
import type { Storage } from '../../store/storage.js'
import { listJob, stuckOf, unlistJob } from '../../store/stuck-jobs.js'

interface Refused extends FormattedRow {
  readonly storage: Storage
  readonly flow: { readonly name: string }
}

/** A row that this code cannot open may suit the next deployment, and must not keep the others waiting. */
export const REFUSAL_DELAY = 60_000

const ADVICE =
  'It is intact, and in the attention list. Put the step back, and give any new step of that name its own `name`. ' +
  'Or call cancelRun(), which from now on rolls it back as far as this flow can.'

const ADVICE_FOR_JOB =
  " This is a job. If its run has ended, it cannot be cancelled: do the job's work by hand, and call retryRun() on the " +
  'run with `settled: true`.'

/** Today's flow cannot take a row forward. The error knows that row, so that whoever catches it can list it. */
export class FlowChanged extends RunError {
  readonly #refused: Refused

  constructor(refused: Refused, reason: string) {
    const { row, flow } = refused
    const advice = row.parent === null ? ADVICE : ADVICE + ADVICE_FOR_JOB
    super('flow_changed', `The run ${row.uid} of ${flow.name} cannot go on: ${reason}. ${advice}`)
    this.#refused = refused
  }

  /** Whether somebody has been told of this refusal before. */
  get isRepeat(): boolean {
    return this.#refused.mailbox.stuck?.code === this.code
  }

  isOf(uid: string): boolean {
    return this.#refused.row.uid === uid
  }

  /**
   * Puts the row into the attention list, unless it has changed since it was read. Whoever next takes the row takes it
   * out again. A worker gives the time of its next try. Returns false if another has listed the refusal first.
   */
  async list(tryAgainAt?: number): Promise<boolean> {
    const { storage, row, mailbox } = this.#refused
    if (row.leased || isFinished(row.status)) return !this.isRepeat
    const marked = markRefused(this.#refused, mailbox.stuck ?? { code: this.code, message: this.message })
    const isMarked = await storage.swap(row, tryAgainAt === undefined ? marked : putOff(marked, tryAgainAt))
    if (!isMarked) return !this.isRepeat && stuckOf(await storage.backend.read(row.uid))?.code !== this.code
    if (row.parent !== null) {
      await listJob(storage, row, this.isRepeat)
      // No lease keeps another process from having finished the job meanwhile.
      await unlistJob(storage, row)
    }
    return !this.isRepeat
  }
}

/** For a call's `catch`. The caller gets the refusal even if the store cannot take the mark. */
export async function listIfRefused(error: unknown): Promise<never> {
  if (error instanceof FlowChanged) await error.list().catch(() => {})
  throw error
}
