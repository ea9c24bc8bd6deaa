import { type Routine, reopen } from '../../../interpreter/ports/durable.js'
import { extended } from '../../../shared/values.js'
import type { Mailbox } from '../../format/row.js'
import type { Lease } from '../../store/lease.js'
import { Accounts } from '../accounts/accounts.js'
import type { SavedRun } from '../saved/saved-run.js'
import { WorkerStopped } from '../session/faults.js'
import { CANCELLED } from '../session/phase.js'
import { type Duties, Session } from '../session/session.js'
import { type FaultOptions, giveBack } from './faults.js'
import { type ResumePoint, reenter } from './pass.js'

/** What the driver does next. `cancel` is for a cancel that came after the last step, and before the ending was saved. */
export type NextUp = 'pass' | 'save' | 'cancel' | 'done'

/** What a run and a job do differently. */
export interface Role<Answer> extends Duties {
  /** Makes the interpreter's run, and sets its way down to where it goes on. */
  begin(accounts: Accounts): Promise<NextUp>
  pass(accounts: Accounts): Routine
  /** Saves what came of a pass. */
  save(accounts: Accounts): Promise<NextUp>
  /** The way into what has just ended, for a pass that only leaves it again. */
  wayBackIn(): ResumePoint
  /** Called when the session is closed. */
  finish(session: Session): Promise<Answer>
  /** Called instead after a fault, once the row has been given back. It may throw the fault. */
  afterFault(session: Session, fault: unknown): Promise<Answer>
}

/** Takes a leased run or job as far as it goes, and lets go of it. */
export async function driveRow<Answer>(
  saved: SavedRun,
  lease: Lease,
  role: Role<Answer>,
  onFault: FaultOptions,
): Promise<Answer> {
  const session = new Session(saved, lease, role)
  const accounts = new Accounts(session)
  try {
    let next = await role.begin(accounts)
    while (next !== 'done') {
      if (next === 'cancel') {
        reopen(session.base.strand)
        reenter(accounts, extended(role.wayBackIn(), { stop: CANCELLED }), [])
      }
      if (next !== 'save') await session.run(role.pass(accounts))
      next = await role.save(accounts)
    }
  } catch (fault) {
    const error = await giveBack(session, fault, onFault)
    await accounts.lateEffects.afterFault(fault)
    if (fault instanceof WorkerStopped) await accounts.innerRuns.whenStoppedBy(fault)
    return await role.afterFault(session, error)
  } finally {
    session.close()
  }
  return role.finish(session)
}

/** Whether a cancel has come in time to beat a success that is about to be saved. */
export function isBeatenByCancel({ base }: Session, { cancel }: Mailbox): boolean {
  return base.strand.ok && cancel === true
}
