import { checkBooks, checkDoubts } from './books.js'
import { checkCancel } from './cancel.js'
import { checkCollected, checkInputs, checkItems, checkOutput, checkParams } from './data.js'
import { checkDeadlines, checkReminders } from './deadlines.js'
import { checkDirection } from './direction.js'
import { checkEnding, checkErrors } from './ending.js'
import { checkHolder } from './holder.js'
import { checkInner } from './inner.js'
import { checkHandoffs, checkJobs } from './jobs.js'
import { checkCallKeys, checkKeys } from './keys.js'
import { checkHandedBack, checkLater, checkRedone, checkRestart, checkStops } from './operating.js'
import { checkOrder } from './order.js'
import { checkPath } from './path.js'
import { checkPutOffs } from './put-offs.js'
import { checkFailure, checkFallbacks, checkRecovered } from './recoveries.js'
import { checkRepeats } from './repeats.js'
import { checkSignals } from './signals.js'
import { checkStuck } from './stuck.js'

const OF_ANY_RUN = [
  checkDirection,
  checkHolder,
  checkCancel,
  checkKeys,
  checkCallKeys,
  checkRepeats,
  checkFallbacks,
  checkSignals,
  checkDeadlines,
  checkReminders,
  checkOrder,
  checkInputs,
  checkParams,
  checkItems,
  checkStuck,
  checkLater,
  checkRedone,
  checkRestart,
  checkHandedBack,
]
const OF_ENDED_RUN = [
  checkBooks,
  checkDoubts,
  checkPath,
  checkCollected,
  checkOutput,
  checkJobs,
  checkPutOffs,
  checkHandoffs,
  checkInner,
  checkEnding,
  checkFailure,
  checkRecovered,
]

/** Holds each run against the promises. The checks see the bank, the leases and what user code saw, and no stored text. */
export function check(world) {
  for (const run of world.goes) {
    const breach = (kind, detail) => world.breach(run, kind, detail)
    const hasEnded = run.ending && run.result
    for (const one of hasEnded ? [...OF_ANY_RUN, ...OF_ENDED_RUN] : OF_ANY_RUN) one(run, world, breach)
    if (!hasEnded) breach('run never ends', `it is still ${run.result?.status} when all is calm`)
    else if (!world.isSettled) breach('endless work', 'a row is still due or leased when all is calm')
  }
  checkStops(world)
  checkErrors(world)
}
