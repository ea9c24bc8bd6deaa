import { type Address, addressText, type Generations, nextGeneration } from '../../../interpreter/ports/durable.js'
import { isFinished } from '../../store/backend.js'
import { addToList, listOnRun } from '../jobs/to-run.js'
import { SavedRun } from '../saved/saved-run.js'

/** A step whose code has ended in a process that no longer held its row. */
export interface LateStep {
  /** Tells it from all else that is sent to the run's list. */
  readonly id: string
  readonly address: Address
  readonly generations: Generations
  /** Whether a `retry` or a `recover` can roll it back, and let the run succeed. */
  readonly mayBeRepeated: boolean
}

/** Lists the step as in doubt if its rollback may have come before its effect, and returns whether it may. */
export async function listIfRolledBack(before: SavedRun, step: LateStep): Promise<boolean> {
  const problems = { inDoubt: [before.pathTo(step.address)] }
  for (;;) {
    const row = await before.storage.read(before.row.uid)
    if (!row) return true
    // A job that has ended keeps no account of its steps.
    if (before.isJob && isFinished(row.status)) break
    const now = await SavedRun.open(before, row)
    if (!now) continue
    const isRestarted = now.head.id !== before.head.id || now.head.reruns !== before.head.reruns
    if (!isRestarted && !mayBeRolledBack(now, step)) return false
    if (now.isJob) break
    if (await addToList(now, step.id, problems)) return true
  }
  await listOnRun(before, problems, step.id)
  return true
}

/** That a rollback is due is saved before it starts. So one that the row does not show yet will come after the effect. */
function mayBeRolledBack(now: SavedRun, step: LateStep): boolean {
  if (now.isFinished && !isKept(now, step)) return true
  const { effects, generations } = now.journal
  const [name, count] = nextGeneration(step.address, step.generations)
  const isUndoing = [...effects.values()].some(
    ({ address, state }) => state === 'undoing' && addressText(address) === name,
  )
  return isUndoing || (generations.get(name) ?? 0) >= count
}

/** Whether a row that has ended shows that the step finished, and stands. */
function isKept({ row, journal }: SavedRun, { address, mayBeRepeated }: LateStep): boolean {
  if (mayBeRepeated || (row.status !== 'success' && row.status !== 'terminated')) return false
  const name = addressText(address)
  return journal.recentSteps.steps.some((step) => step.state === 'finished' && addressText(step.address) === name)
}
