import { expect, test } from 'vitest'
import { Scheduler } from '../../../src/durable/worker/scheduler.js'
import { dueIn } from '../../../src/durable/worker/served.js'
import { throwing } from '../../support/helpers.js'
import { tapped, world } from '../../support/stores.js'

const sleeper = (here, uniqueId, step = () => {}) =>
  Object.assign(
    here.flow((chain) => chain.sleep(1).then(step)),
    { uniqueId },
  )

test('each flow is looked for in its own store, by its own clock', async () => {
  const first = world({ lease: 500 })
  const [elsewhere, later] = [world(), world(undefined, first.store)]
  const flows = [sleeper(first, 'a'), sleeper(elsewhere, 'b'), sleeper(later, 'c')]
  for (const Flow of flows) await Flow.perform()
  const scheduler = new Scheduler('test', { flows })
  const { served, lease } = scheduler
  await scheduler.stop()
  const due = async () => (await dueIn(served.values(), 9)).map(({ flow }) => flow)
  await elsewhere.clock.advance(1)
  expect(await due()).toEqual(['b'])
  await later.clock.advance(1)
  expect([await due(), [...served.keys()], lease]).toEqual([['b', 'c'], ['a', 'b', 'c'], 500])
})

test("a task runs with the worker's services, and is dropped if its row has changed or gone", async () => {
  const here = world()
  const seen = []
  const Flow = sleeper(here, 'a', (_, { env }) => seen.push(env.who))
  await Flow.perform()
  await here.clock.advance(1)
  const scheduler = new Scheduler('test', { flows: [Flow], env: { who: 'worker' } })
  const [task] = await scheduler.due(1)
  expect([
    await scheduler.start({ ...task, revision: 0 }),
    await scheduler.start({ ...task, uid: 'gone' }),
    seen,
  ]).toEqual([true, true, []])
  expect(await Promise.all([scheduler.start(task), scheduler.start(task)])).toEqual([true, false])
  expect([seen, here.reported]).toEqual([['worker'], []])
})

test.each(['due', 'read', 'update'])(
  'a store that fails in %s is reported, and the work is done when it is back',
  async (method) => {
    const here = tapped()
    const Flow = sleeper(here, 'a')
    await Flow.perform()
    await here.clock.advance(1)
    const scheduler = new Scheduler('test', { flows: [Flow] })
    const round = async () => Promise.all((await scheduler.due(1)).map((task) => scheduler.start(task)))
    here.taps[method] = throwing(new Error('down'))
    expect([await round(), here.reported.map(({ code }) => code)]).toEqual([
      method === 'due' ? [] : [false],
      ['store_failed'],
    ])
    here.taps[method] = undefined
    expect([await round(), await round()]).toEqual([[true], []])
  },
)
