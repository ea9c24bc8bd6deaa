import { compare, isComparable } from './checks/crashes.js'
import { check } from './checks/index.js'
import { featuresWithout, LACKING } from './features.js'
import { randomFlow } from './flows.js'
import { LEASE } from './nodes.js'
import { Random } from './random.js'
import { featuresOf, storyOf } from './story.js'
import { World } from './world.js'

/**
 * Plays the schedule of one seed. `library` has `Interactor`, `type`, `createStore` and `startWorker`, and `release` if it
 * is an earlier one. `without` names features to leave out, `only` is a part of the name of the breaches to report, and
 * `tamper` may change the world before it starts. Returns the breaches, what occurred, and a function that tells the story.
 */
export async function simulate(library, seed, save, { without = [], only = '', tamper } = {}) {
  const features = featuresWithout([...without, ...(LACKING[library.release] ?? [])])
  const isCompared = features.comparison && save === 'steps'
  // A steady flow can always be compared, but has no timeouts, cancels or operator. So the other half is left to chance.
  const flow = randomFlow(new Random(seed), save, features, isCompared && seed % 2 === 0)
  const world = new World({ library, seed, save, features, flow })
  tamper?.(world)
  const hasEnded = await world.scheduler.run(() => play(world))
  if (!hasEnded) world.breach(undefined, 'endless work', 'the processes never come to rest')
  if (isCompared && hasEnded && isComparable(world)) {
    const calm = new World({ library, seed, save, features, flow, isCalm: true, answers: world.answers })
    await calm.scheduler.run(() => playCalm(calm))
    compare(world, calm)
  }
  const breaches = world.breaches.filter(
    ({ kind }, index, all) => kind.includes(only) && all.findIndex((one) => one.kind === kind) === index,
  )
  return {
    breaches: breaches.map((breach) => ({
      kind: breach.kind,
      length: world.events.length,
      story: (most) => storyOf(world, breach, most),
    })),
    seen: [...world.seen, ...featuresOf(world)],
    story: (most) => storyOf(world, undefined, most),
  }
}

function playCalm(world) {
  world.addRun('order-a', false)
  world.cluster.start()
  return world.clients.settle()
}

async function play(world) {
  const { random, cluster, clients, database, flow } = world
  const hasDeadlyStep = flow.nodes.some(({ vice }) => vice === 'kill')
  const uids = ['order-a', 'order-b', 'order-c'].slice(
    0,
    random.pick(hasDeadlyStep ? [1, 2, 2, 3] : [1, 1, 1, 1, 1, 1, 1, 2]),
  )
  for (const uid of uids) world.addRun(uid, uid === 'order-a')
  for (let left = random.between(1, 2); left > 0; left--) cluster.start()
  if (world.faults.left > 0 && cluster.processes.length === 1 && random.chance(0.7)) cluster.start()
  await clients.settle()
  check(world)
  if (world.breaches.length > 0) return

  if (world.features.settle && world.isOperated) await world.operator.settle()

  database.prune({}, { age: 0 })
  // A prune like the released one can take a row whose pages are still to be emptied. Those are then only litter.
  const left = [...database.rows.values()].find(({ uid }) => !(database.hasOrphanedPages && uid.startsWith('~page.')))
  if (left)
    return world.breach(world.runOfRow(left.uid), 'row outlives its run', `a ${left.status} row is left after a prune`)
  if (flow.isSteady || !random.chance(0.04)) return

  // A new row starts at the first revision, so the uid must rest until every slow answer about the old one is in.
  await world.scheduler.sleep(5 * LEASE)
  world.saw('uid used again')
  world.note(undefined, undefined, 'everything is pruned, the books are closed, and order-a starts again')
  world.bank.charges.clear()
  world.bank.refundKeys.clear()
  world.payouts.callers.clear()
  world.runs.clear()
  world.goes.length = 0
  world.isMended = false
  world.errors.length = 0
  world.addRun('order-a', false)
  await clients.settle()
  check(world)
}
