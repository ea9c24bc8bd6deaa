import { describe, expect, test } from 'vitest'
import { caught, failing, gate, organize, pause, throwing } from '../../support/helpers.js'
import { eventually, world } from '../../support/stores.js'
import { eachDeployment, named } from './deployments.js'

const uidsOf = async (Flow, query) => (await Flow.listRuns(query)).runs.map(({ uid }) => uid)
const broken = { rollback: throwing(new Error('no refund')) }

describe.each(eachDeployment())('on %s', (_, setUp) => {
  test('pages cover each run of the class once, while runs change, and no job or other flow', async () => {
    const { flow } = setUp()
    const Flow = named(
      'mine',
      flow((chain) => chain.async(() => {}, { durable: true }).waitFor('go')),
    )
    const uids = ['B', 'a', 'b', 'c', 'é', '\ufffd', '🚚']
    for (const uid of uids.toReversed()) await Flow.perform({ uid }, { uid })
    await named(
      'other',
      flow((chain) => chain.checkpoint()),
    ).perform()
    const seen = []
    let cursor
    do {
      const page = await Flow.listRuns({ limit: 3, cursor })
      seen.push(page.runs.map(({ context }) => context.uid))
      await Flow.resume(uids[seen.length * 2], 'go')
      cursor = page.cursor
    } while (cursor)
    expect(seen).toEqual([uids.slice(0, 3), uids.slice(3, 6), uids.slice(6)])
    expect((await Flow.listRuns({ limit: 7 })).cursor).toBeUndefined()
  })

  test('a status is that of the result', async () => {
    const { flow } = setUp()
    const hold = gate()
    const Flow = flow((chain) => chain.waitFor('go').then((context) => context.isSlow && hold.opened))
    for (const uid of 'abc') await Flow.perform({ isSlow: uid === 'b' }, { uid })
    await Flow.resume('c', 'go')
    const busy = Flow.resume('b', 'go')
    await eventually(() => uidsOf(Flow, { status: 'running' })).toEqual(['b'])
    expect([await uidsOf(Flow, { status: 'waiting' }), await uidsOf(Flow, { status: 'success' })]).toEqual([
      ['a'],
      ['c'],
    ])
    hold.open()
    await busy
  })

  test('attention finds what is stuck, has a failed rollback or a step in doubt, ended or not', async () => {
    const { flow, worker } = setUp()
    const Undone = organize((chain) => chain.then(() => {}, broken).fail())
    const Flow = flow((chain) =>
      chain
        .switch('kind', {
          fine: () => {},
          failed: failing,
          stuck: (block) => block.then(() => () => {}, { as: 'code' }),
          rollback: Undone,
          waiting: (block) => block.then(Undone, { recover: true }),
          job: (block) => block.async(Undone, { durable: true }),
          doubt: (block) => block.then(() => pause(50), { timeout: 1, rollback() {} }),
        })
        .waitFor('go', { timeout: '1w' }),
    )
    const real = { now: () => 0, schedule: (callback, ms) => clearTimeout.bind(null, setTimeout(callback, ms)) }
    for (const kind of ['fine', 'failed', 'stuck', 'rollback', 'waiting', 'job', 'doubt'])
      await Flow.perform({ kind }, { uid: kind, clock: real }).catch(() => {})
    worker(Flow)
    await eventually(() => uidsOf(Flow, { attention: true })).toEqual(['doubt', 'job', 'rollback', 'stuck', 'waiting'])
    expect(await uidsOf(Flow, { attention: true, status: 'waiting' })).toEqual(['job', 'waiting'])
    await Flow.cancelRun('stuck')
    await Flow.resume('job', 'go')
    expect(await uidsOf(Flow, { attention: true })).toEqual(['doubt', 'job', 'rollback', 'waiting'])
  })
})

test('a run that cannot be read is named, and hides no other', async () => {
  const { flow, edit } = world()
  const Flow = flow((chain) => chain.waitFor('go'))
  for (const uid of 'abc') await Flow.perform({}, { uid })
  await edit('b', () => ({ state: '{' }))
  expect(await Flow.listRuns()).toMatchObject({
    runs: [{ uid: 'a' }, { uid: 'c' }],
    unreadable: [{ uid: 'b', error: { code: 'corrupt_run' } }],
  })
})

test.each([{ status: 'done' }, { limit: 0 }, { cursor: 5 }, { cursor: 'a\0' }, { attention: 'yes' }])(
  'it refuses %o',
  async (query) => {
    const Flow = world().flow((chain) => chain.checkpoint())
    expect((await caught(Flow.listRuns(query))).name).toBe('UsageError')
  },
)
