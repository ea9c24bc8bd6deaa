import type { EffectEntry } from '../../format/entries.js'
import { unlessEmpty, unlessFalse } from '../../format/omitting.js'
import type { FailedJob, Head, Mailbox, QueuedSignal } from '../../format/row.js'
import { isBeside } from '../../positions/addresses.js'
import type { Session } from '../session/session.js'

/**
 * Decides what a run lists when no wait takes the answer of a job. If its wait has passed and its effects stand, the job is
 * in doubt until the run rolls it back. If it has failed and the run never came to its wait, it is a failed job.
 */
export class UnusedAnswers {
  constructor(private readonly session: Session) {}

  /** This is saved at once, since a run that terminates saves no further position. */
  onWaitPassed({ n }: EffectEntry): void {
    this.session.record({ type: 'update', n, isForgone: true })
  }

  /** An earlier pass may have gone on without the answer that this one takes. */
  onTaken(answer: QueuedSignal): void {
    const job = this.senderOf(answer)
    if (job?.isForgone || job?.isUncertain)
      this.session.record({ type: 'update', n: job.n, isForgone: false, isUncertain: false })
  }

  raisesDoubt(answer: QueuedSignal): boolean {
    return answer.job?.ifUnused === 'inDoubt' && this.senderOf(answer)?.isForgone === true
  }

  raiseDoubt(answer: QueuedSignal): void {
    const { n } = this.senderOf(answer) as EffectEntry
    this.session.record({ type: 'update', n, isForgone: false, isUncertain: true })
  }

  /** Deals with the answers that are left when the run ends, and gives what its head has to say of its jobs. */
  atEnd(mailbox: Mailbox): Pick<Head, 'failedJobs' | 'forgoneJobs'> {
    const { inbox, saved } = this.session
    const left = [...inbox.signals(mailbox)]
    for (const answer of left) if (this.raisesDoubt(answer)) this.raiseDoubt(answer)
    const forgone = [...saved.journal.effects.values()].flatMap(({ isForgone, job }) => (isForgone && job ? job : []))
    return {
      failedJobs: unlessEmpty(left.flatMap((answer) => this.failedJobOf(answer) ?? [])),
      forgoneJobs: unlessEmpty(forgone),
    }
  }

  /** A run that went on without a job does not need it. */
  private failedJobOf(answer: QueuedSignal): FailedJob | undefined {
    const { job, address, isForgone } = this.senderOf(answer) ?? {}
    if (answer.job?.ifUnused !== 'failed' || !job || !address || isForgone) return undefined
    return { job, path: this.session.saved.pathTo(address), isKept: unlessFalse(isBeside(address)) }
  }

  /** A job that has been rolled back has no entry. */
  private senderOf({ job }: QueuedSignal): EffectEntry | undefined {
    return this.session.saved.journal.effects.get(job?.effect ?? 0)
  }
}

/** A job of a handler or a reminder ends with its effects standing, and its late answer may not have been read yet. */
export function mayBeInDoubt({ isUncertain, isForgone, address }: EffectEntry): boolean {
  return isUncertain === true || (isForgone === true && isBeside(address))
}
