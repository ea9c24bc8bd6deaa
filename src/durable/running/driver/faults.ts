import { RunError } from '../../../shared/errors.js'
import { isCodecFault } from '../../format/codec.js'
import type { Mailbox } from '../../format/row.js'
import { type Backoff, delayAfter } from '../../rows/backoff.js'
import {
  backOff,
  getStuck,
  giveUp,
  handBack,
  type RowEdit,
  standBack,
  waitAsBefore,
  withFault,
} from '../../rows/changes.js'
import { crashesOf, hasNews } from '../../rows/state.js'
import { backOffFromCodec } from '../../rows/stuck.js'
import { listJob } from '../../store/stuck-jobs.js'
import { mayListProblems } from '../problems/lists.js'
import { FlowChanged, REFUSAL_DELAY } from '../saved/refusals.js'
import type { SavedRun } from '../saved/saved-run.js'
import { isLasting, isOutage, WorkerStopped } from '../session/faults.js'
import type { Session } from '../session/session.js'
import { type CodecVerdict, judgeCodecFault } from './codec-faults.js'

export interface FaultOptions {
  readonly backoff: Backoff
  /** The id of a signal to take back, so that the caller can simply send it again. */
  readonly withdraw?: string
}

/** What a fault means for the row. It is empty for one that will most likely pass. */
type Verdict = Partial<CodecVerdict>

/**
 * Gives the row back after a fault, for a later try. If this write fails too, the lease runs out by itself. Returns the
 * error for the caller or the worker: the fault, or the news that a codec's faults have made the row stuck.
 */
export async function giveBack(session: Session, fault: unknown, options: FaultOptions): Promise<unknown> {
  const { saved, writer, lease } = session
  if (lease.isDropped) return fault
  const verdict = await listedVerdict(saved, verdictOn(session, fault, options.backoff))
  const isLost = await writer
    .release((found) => editAfter(session, fault, verdict, found, options))
    .then(
      () => false,
      (error) => Object(error).code === 'lease_lost',
    )
  const { stuck, isRepeat } = verdict
  if (!stuck || isRepeat) return fault
  // Whether the row is stuck is up to the process that has taken it over.
  if (isCodecFault(fault)) return isLost ? fault : new RunError(stuck.code, stuck.message, { cause: fault.cause })
  saved.report(fault)
  return fault
}

function verdictOn(session: Session, fault: unknown, backoff: Backoff): Verdict {
  if (isCodecFault(fault)) return judgeCodecFault(session, fault, backoff)
  if (!isLasting(fault)) return {}
  const { code, message } = fault
  return { stuck: { code, message }, isRepeat: session.saved.mailbox.stuck?.code === code, isHopeless: true }
}

/** A stuck job is shown by its run. If it cannot be, workers must go on trying it. */
async function listedVerdict({ storage, row, isJob }: SavedRun, verdict: Verdict): Promise<Verdict> {
  if (!isJob || !verdict.stuck) return verdict
  const isListed = await listJob(storage, row).catch(() => false)
  return isListed ? verdict : { ...verdict, isHopeless: false }
}

function editAfter(
  session: Session,
  fault: unknown,
  { stuck, codecFaults, isHopeless = false }: Verdict,
  found: Mailbox,
  { backoff, withdraw }: FaultOptions,
): RowEdit {
  const { saved, inbox, hasRunCode } = session
  const now = saved.clock.now()
  const mailbox = withFault(found, { hasRunCode, hasProblems: mayListProblems(session, found), stuck, codecFaults })
  if (fault instanceof WorkerStopped) return handBack(saved.row, mailbox, now, fault.until)
  // Another deployment may end the refusal, so it must not use up a job's attempts.
  if (fault instanceof FlowChanged && saved.isJob) return standBack(mailbox, mailbox.attempts, now + REFUSAL_DELAY)
  if (isLasting(fault) && isHopeless) return stuckEdit(session, mailbox, now, withdraw)
  if (isOutage(fault) && keepsItsAttempt(session, mailbox, backoff))
    return standBack(mailbox, mailbox.attempts, now + delayAfterOutage(mailbox, backoff))
  const tryLater = (left: Mailbox): RowEdit =>
    codecFaults ? backOffFromCodec(saved.row, left, now, backoff, isHopeless) : backOff(left, now, backoff)
  if (!canWithdraw(session, withdraw)) return tryLater(mailbox)
  const without = inbox.without(mailbox, withdraw)
  const hasOtherWork = saved.isDue || hasNews(without, saved.mailbox)
  return hasOtherWork ? tryLater(without) : waitAsBefore(without)
}

/**
 * Whether a job that an outage has cut short makes the same attempt again. With `save: 'steps'` the next holder goes on with
 * it. In the default mode only the last is kept, or the job would be given up although that never came to an end.
 */
function keepsItsAttempt({ saved, savesSteps }: Session, { attempts }: Mailbox, backoff: Backoff): boolean {
  return saved.isJob && (savesSteps || attempts === backoff.attempts)
}

/** The count of attempts stands still, so the delay grows with that of the holders, up to the delay of the last attempt. */
function delayAfterOutage({ attempts, token }: Mailbox, backoff: Backoff): number {
  return delayAfter(Math.max(attempts, Math.min(token, backoff.attempts)), backoff)
}

/** The signal that led to the fault is set aside if it can be, and counts when the run is next taken. */
function stuckEdit(session: Session, mailbox: Mailbox, now: number, withdraw: string | undefined): RowEdit {
  const { saved, inbox } = session
  const id = withdraw ?? saved.mailbox.setAside?.id
  if (!canWithdraw(session, id)) return getStuck(mailbox, now)
  return getStuck(inbox.without(mailbox, id), now, inbox.find(mailbox, id))
}

/** A signal can be taken back only while nothing that came of it is in the journal. */
function canWithdraw({ saved, inbox, savesSteps, writer }: Session, id: string | undefined): id is string {
  if (id === undefined || saved.journal.stop || inbox.savedVersion > 0) return false
  return !savesSteps || (writer.isSaved && !writer.hasWritten)
}

/** Leaves a run that keeps killing its process for a person. It does nothing if the row has changed since it was read. */
export async function giveUpOn(saved: SavedRun): Promise<void> {
  const { storage, row, mailbox, flow } = saved
  const advice =
    'Mend the step that ends the process, or that holds it past its lease. Then call retryRun(), or cancel the run.'
  const message = `The run ${row.uid} of ${flow.name} has lost its process ${crashesOf(mailbox)} times in a row, and is given up. ${advice}`
  const code = 'keeps_crashing'
  if (await storage.swap(row, giveUp(saved, { code, message }))) saved.report(new RunError(code, message))
}
