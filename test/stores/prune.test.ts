import { describe, expect, test } from 'vitest'
import { NEVER } from '../../src/durable/store/backend.js'
import { eachStore } from '../support/each-store.js'
import { pause } from '../support/helpers.js'
import { world } from '../support/stores.js'

const HOUR = 3_600_000

describe.each(eachStore())('on %s', (_, open) => {
  /** Each row is a run that succeeded, unless it says otherwise. */
  async function setUp(rows) {
    const { backend } = world(undefined, open())
    const uids = []
    const add = async (more) => {
      for (const [uid, row] of Object.entries(more)) {
        const usual = { flow: 'order', parent: null, status: 'success', state: '', mailbox: '', wakeAt: null }
        await backend.insert({ ...usual, uid, ...row }, 0)
        uids.push(uid)
      }
      // Postgres rounds its clock to the nearest millisecond.
      await pause(3)
    }
    await add(rows)
    const left = async () => (await Promise.all(uids.map((uid) => backend.read(uid)))).flatMap((row) => row?.uid ?? [])
    return { backend, add, prune: async (filter) => [await backend.prune({ age: 0, ...filter }), await left()] }
  }

  test('a list leaves out pages, which do not use up its limit, and shows what only looks like one', async () => {
    const { backend } = await setUp({
      '~page.run': {},
      '~PAGE.job': { parent: 'run' },
      'job~page.': { parent: 'run' },
      '~page.1': { parent: 'run', status: 'waiting' },
      '~page.2': { parent: 'run' },
    })
    const uids = (await backend.list({ limit: 3 })).map(({ uid }) => uid)
    expect(uids.sort()).toEqual(['job~page.', '~PAGE.job', '~page.run'])
  })

  test('a run that needs attention is pruned only by force, and one that is stuck or untidy never', async () => {
    const { prune } = await setUp({
      done: {},
      attention: { status: 'failure', wakeAt: NEVER },
      untidy: { wakeAt: 1 },
      stuck: { status: 'running', wakeAt: NEVER },
      waiting: { status: 'waiting' },
    })
    expect(await prune()).toEqual([1, ['attention', 'untidy', 'stuck', 'waiting']])
    expect(await prune({ force: true, age: HOUR })).toEqual([0, ['attention', 'untidy', 'stuck', 'waiting']])
    expect(await prune({ force: true })).toEqual([1, ['untidy', 'stuck', 'waiting']])
  })

  test('a run that 1.0 ended with a failed rollback stays, with its jobs, until it is pruned by force', async () => {
    const { prune } = await setUp({
      clean: { status: 'failure', state: '{"format":1,"rollbackErrors":[]}' },
      failed: { status: 'failure', state: '{"format":1,"rollbackErrors":[{"message":"no refund"}]}' },
      job: { parent: 'failed' },
    })
    expect(await prune()).toEqual([1, ['failed', 'job']])
    expect(await prune({ force: true })).toEqual([2, []])
  })

  test('an ended job goes with its run, whatever its own status, and stays while its run does', async () => {
    const { prune } = await setUp({
      failed: { status: 'failure' },
      'job of failed': { parent: 'failed' },
      done: {},
      'job of done': { parent: 'done', status: 'failure' },
      waiting: { status: 'waiting' },
      'job of waiting': { parent: 'waiting' },
      attention: { wakeAt: NEVER },
      'job of attention': { parent: 'attention' },
    })
    const kept = ['waiting', 'job of waiting', 'attention', 'job of attention']
    expect(await prune({ status: 'failure' })).toEqual([2, ['done', 'job of done', ...kept]])
    expect(await prune()).toEqual([2, kept])
    expect(await prune({ force: true })).toEqual([2, ['waiting', 'job of waiting']])
  })

  test('a young job goes with its old run', async () => {
    const { add, prune } = await setUp({ run: {} })
    await pause(300)
    await add({ job: { parent: 'run' } })
    expect(await prune({ age: 290 })).toEqual([2, []])
  })

  test('a job outlives its run while it is unfinished, untidy or needs attention', async () => {
    const { prune } = await setUp({
      run: {},
      running: { parent: 'run', status: 'running' },
      untidy: { parent: 'run', wakeAt: 1 },
      attention: { parent: 'run', wakeAt: NEVER },
    })
    expect(await prune()).toEqual([1, ['running', 'untidy', 'attention']])
    expect(await prune({ force: true })).toEqual([1, ['running', 'untidy']])
  })

  test('an ended job whose run is gone goes by its flow and age', async () => {
    const { prune } = await setUp({ job: { parent: 'gone' }, other: { parent: 'gone', flow: 'other' } })
    expect(await prune({ age: HOUR })).toEqual([0, ['job', 'other']])
    expect(await prune({ flow: 'order', status: 'failure' })).toEqual([1, ['other']])
  })

  test('a blanked page goes at any time and is not counted, and a live page stays', async () => {
    const { prune } = await setUp({
      run: { status: 'waiting' },
      '~page.live': { parent: 'run', status: 'waiting' },
      '~page.blank': { parent: 'run' },
      '~page.other': { parent: 'gone', flow: 'other' },
    })
    expect(await prune({ flow: 'order', status: 'failure', age: HOUR })).toEqual([
      0,
      ['run', '~page.live', '~page.other'],
    ])
    expect(await prune()).toEqual([0, ['run', '~page.live']])
  })
})
