import { check } from './checks/index.js'
import { LEASE } from './flows.js'
import { featuresOf, storyOf } from './story.js'
import { World } from './world.js'

/**
 * Plays the schedule of one seed. `library` has `Interactor`, `type`, `createStore` and `startWorker`. `tamper` may
 * change the world before it starts. Returns the breaches, what occurred, and a function that tells the story.
 */
export async function simulate(library, seed, save, tamper) {
  const world = new World(library, seed, save)
  tamper?.(world)
  const hasEnded = await world.scheduler.run(() => play(world))
  if (!hasEnded) world.breach(undefined, 'endless work', 'the processes never come to rest')
  const breaches = world.breaches.filter(({ kind }, index, all) => all.findIndex((one) => one.kind === kind) === index)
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

async function play(world) {
  const { random, cluster, clients, database } = world
  const hasDeadlyStep = clients.nodes.some(({ vice }) => vice === 'kill')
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

  database.prune({}, { age: 0 })
  // A prune like the released one can take a row whose pages are still to be emptied. Those are then only litter.
  const left = [...database.rows.values()].find(({ uid }) => !(database.hasOrphanedPages && uid.startsWith('~page.')))
  if (left)
    return world.breach(world.runOfRow(left.uid), 'row outlives its run', `a ${left.status} row is left after a prune`)
  if (!random.chance(0.04)) return

  // A new row starts at the first revision, so the uid must rest until every slow answer about the old one is in.
  await world.scheduler.sleep(5 * LEASE)
  world.saw('uid used again')
  world.note(undefined, undefined, 'everything is pruned, the books are closed, and order-a starts again')
  world.bank.charges.clear()
  world.bank.refundKeys.clear()
  world.runs.clear()
  world.goes.length = 0
  world.isMended = false
  world.errors.length = 0
  world.addRun('order-a', false)
  await clients.settle()
  check(world)
}
