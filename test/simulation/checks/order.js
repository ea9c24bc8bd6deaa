import { areSideBySide } from '../places.js'
import { stepsAt } from './facts.js'

/** Steps roll back last first. Arms have no order among them, and a job that is running rolls back by itself. */
export function checkOrder(run, world, breach) {
  const undone = []
  for (const rollback of run.executions) {
    const charge = rollback.role === 'rollback' && rollback.isLeased && world.bank.charges.get(rollback.receipt)
    if (!charge || undone.some((one) => one.charge === charge)) continue
    // One that failed without a start, since the code lacked it, has its first start in `retryRun`.
    const rivals = rollback.lease.isRedo ? undone.filter((one) => one.rollback.lease === rollback.lease) : undone
    const early = rivals.find((one) => isBefore(one.charge, charge, one.rollback.at))
    if (early)
      return breach('rollbacks are out of order', `${early.charge.place.name} is undone before ${charge.place.name}`)
    undone.push({ charge, rollback })
  }
}

/** Whether some pass finished the one step and then the other, by that time. */
function isBefore(one, other, time) {
  if (areSideBySide(one.place, other.place) || jobOf(one.place) !== jobOf(other.place)) return false
  const endsOf = ({ place, key }) =>
    stepsAt(place).filter((step) => step.key === key && step.outcome === 'finished' && step.endedAt < time)
  const [firsts, seconds] = [endsOf(one), endsOf(other)]
  return firsts.length > 0 && seconds.length > 0 && firsts.at(-1).endedAt < seconds[0].at
}

const jobOf = ({ node: { at }, rounds }) => at.job && `${at.job.name} ${rounds.slice(0, at.job.at.loops.length)}`
