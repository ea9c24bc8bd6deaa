import { type RunResult, requireServices } from '../../interpreter/ports/durable.js'
import { post, withCancel } from '../rows/changes.js'
import { withWaiver } from '../rows/stuck.js'
import { advance } from '../running/driver/run.js'
import { checkFlow } from '../running/saved/flow-match.js'
import { savedResult } from '../running/saved/saved-result.js'
import { SavedRun, type Source } from '../running/saved/saved-run.js'
import { Lease } from '../store/lease.js'
import { findStuck } from '../store/stuck-jobs.js'

/**
 * Rolls a run back, or tells its holder to. If this process lacks the run's steps or cannot fetch its values, a healthy
 * run is left for one that can undo all of it. A stuck run is rolled back as far as is possible.
 */
export async function cancel(source: Source, uid: string): Promise<RunResult> {
  const { storage, options } = source
  for (;;) {
    const saved = await SavedRun.get(source, uid)
    if (saved.isFinished) return savedResult(saved)
    requireServices(saved.root, options)
    const stuck = await findStuck(storage, saved.row, saved.mailbox)
    if (!saved.isInterrupted && !stuck) checkFlow(saved)
    saved.contexts.isLenient ||= stuck?.code === 'codec_failed'
    const mailbox = withCancel(saved.contexts.isLenient ? withWaiver(saved.mailbox) : saved.mailbox)
    if (saved.row.leased) {
      if (!(await storage.swap(saved.row, post(saved, mailbox)))) continue
      storage.cancels.notify(uid)
      return savedResult(saved)
    }
    const lease = await Lease.take(saved, mailbox)
    if (lease) return (await advance(saved, lease)).result
  }
}
