import { SavedRun } from '../running/saved/saved-run.js'

const SHORTEST_PAUSE = 5
const LONGEST_PAUSE = 200

/**
 * Reads a run until only someone else can move it on, or for that many milliseconds. Those are the caller's own, and do not
 * go by the flow's clock. Returns `undefined` if the run is pruned meanwhile.
 */
export async function whenSettled(first: SavedRun, patience: number): Promise<SavedRun | undefined> {
  const { storage, row } = first
  const end = performance.now() + patience
  let saved: SavedRun | undefined = first
  for (let pause = SHORTEST_PAUSE; saved && !isSettled(saved); pause = Math.min(pause * 1.5, LONGEST_PAUSE)) {
    const left = end - performance.now()
    if (left <= 0) break
    await new Promise((resolve) => setTimeout(resolve, Math.min(pause, left)))
    const latest = await storage.read(row.uid)
    if (latest?.revision !== saved.row.revision || latest.leased !== saved.row.leased)
      saved = await SavedRun.find(first, row.uid)
  }
  return saved
}

function isSettled(saved: SavedRun): boolean {
  const { head, mailbox } = saved
  if (saved.isFinished || mailbox.stuck) return true
  return saved.state === 'waiting' && Boolean(head.waitingFor?.length)
}
