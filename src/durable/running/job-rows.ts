import type { EffectEntry } from '../format/entries.js'
import { EMPTY_MAILBOX, printMailbox, printState } from '../format/row.js'
import { isFinished, type Row } from '../store/backend.js'
import type { Owner } from '../store/pages.js'
import { inBatches } from '../store/pages.js'
import { printEntry } from './printing.js'
import { newId } from './saved-run.js'
import type { Session } from './session.js'

/** Whether a handler, a rollback or a reminder made it, below the first `depth` steps. */
export function isBeside({ address }: Pick<EffectEntry, 'address'>, depth = 0): boolean {
  return address.some(({ label = 0 }, index) => label < 0 && index >= depth)
}

export function jobUid({ uid, id }: Owner, n: number): string {
  return `${uid}.${id}.${n}`
}

/** The rows of the jobs that have none yet, by their numbers. Each starts with a journal of its own. */
export function jobRows(
  { saved, handoffs }: Session,
  unlaunched: Iterable<EffectEntry>,
  isEnding: boolean,
): Map<number, Row> {
  const { history, head, row, outline, clock, trace } = saved
  const rows = new Map<number, Row>()
  for (const effect of unlaunched) {
    const { n, address, context, since = 0, at } = effect
    const now = saved.contexts.keysOf(context).reduce((last, [, version]) => Math.max(last, version), since)
    const entries = history.withValues([outline.entry, { type: 'position', at, now, root: context, since }])
    const uid = jobUid(saved.owner, n)
    rows.set(n, {
      uid,
      flow: row.flow,
      parent: row.uid,
      status: 'running',
      state: printState(
        { action: head.action, id: newId(), run: head.id, effect: n, restarts: head.restarts, trace, place: address },
        entries.map((entry) => printEntry(saved, entry)),
      ),
      mailbox: printMailbox({ ...EMPTY_MAILBOX, isKept: isEnding || isBeside(effect) || undefined }),
      wakeAt: Math.floor(clock.now()),
    })
    if (typeof outline.routeTo(address, ['handoff']) !== 'string') handoffs.add(uid)
  }
  return rows
}

/** Past this many, it is worth a read of each to find the jobs that the run can forget. */
const MANY_JOBS = 20

/** So that a loop with a job in each round can go on for good. A job whose row has ended has nothing to roll back. */
export async function closeEndedJobs(session: Session): Promise<void> {
  const { history, storage } = session.saved
  const jobs = [...history.effects.values()].filter(({ job, answer }) => job && !answer)
  await inBatches(jobs.length > MANY_JOBS ? jobs : [], async ({ n, job }) => {
    const row = await storage.backend.read(job as string)
    if (!row || isFinished(row.status)) session.record({ type: 'close', n })
  })
}
