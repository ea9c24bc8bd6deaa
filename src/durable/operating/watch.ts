import { waitsForPerson } from '../rows/state.js'
import { SavedRun } from '../running/saved/saved-run.js'

const SHORTEST_PAUSE = 5
const LONGEST_PAUSE = 200

/**
 * Gives the milliseconds to wait before each read of a row. They grow, since a run that does not end soon tends to take
 * long.
 */
export function pauses(): () => number {
  let looks = 0
  return () => Math.min(SHORTEST_PAUSE * 1.5 ** looks++, LONGEST_PAUSE)
}

/**
 * Polls a run until it has ended, or waits for a signal or a person. It gives up after `patience` milliseconds of real
 * time, not the flow's. Returns `undefined` if the run is pruned meanwhile.
 */
export async function whenSettled(first: SavedRun, patience: number): Promise<SavedRun | undefined> {
  const { storage, row } = first
  const end = performance.now() + patience
  let saved: SavedRun | undefined = first
  const nextPause = pauses()
  while (saved && !isSettled(saved)) {
    const left = end - performance.now()
    if (left <= 0) break
    await new Promise((resolve) => setTimeout(resolve, Math.min(nextPause(), left)))
    const latest = await storage.read(row.uid)
    if (latest?.revision !== saved.row.revision || latest.leased !== saved.row.leased)
      saved = await SavedRun.find(first, row.uid)
  }
  return saved
}

function isSettled(saved: SavedRun): boolean {
  const { head } = saved
  if (saved.isFinished || waitsForPerson(saved)) return true
  return saved.state === 'waiting' && Boolean(head.waitingFor?.length)
}
