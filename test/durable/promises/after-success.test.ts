import { describe, expect, onTestFinished, test } from 'vitest'
import { startWorker } from '../../../src/durable/index.js'
import { Interactor } from '../../../src/index.js'
import { failing, gate, organize, pause, throwing } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

/** The run has ended, so it is the row of the step's job whose lease runs out. */
async function crashInJob(here, name, call) {
  await here.crashAt(name, call)
  for (const { uid, parent } of await here.backend.list({})) if (parent) await here.edit(uid, () => ({ lease: 0 }))
}

describe.each(['waits', 'steps'])("with save: '%s'", (save) => {
  test('a put-off step outlasts a wait, sees the context as it was, and runs before the last call resolves', async () => {
    const { flow, note, log } = mortal(save)
    const seen = []
    const Order = flow((chain) =>
      chain
        .afterSuccess(note('mail', ({ total }) => seen.push(total)))
        .then(() => 2, { as: 'total' })
        .waitFor('paid')
        .afterSuccess(note('index', ({ total }) => seen.push(total)))
        .then(note('ship')),
    )
    await start(Order, { total: 1 })
    expect(log).toEqual([])
    expect((await Order.resume('a', 'paid')).status).toBe('success')
    await Order.resume('a', 'paid')
    await start(Order)
    expect({ log, seen }).toEqual({ log: ['ship', 'mail', 'index'], seen: [1, 2] })
  })

  test.each([
    ['fails', (Order) => Order.resume('a', 'paid')],
    ['is cancelled', (Order) => Order.cancelRun('a')],
  ])('it is dropped if the run %s after the wait', async (_, end) => {
    const { flow, note, log, backend } = mortal(save)
    const Order = flow((chain) => chain.afterSuccess(note('mail')).waitFor('paid').then(failing))
    await start(Order)
    await end(Order)
    expect({ log, rows: (await backend.list({})).length }).toEqual({ log: [], rows: 1 })
  })

  test('a crash before the success neither loses it nor repeats it', async () => {
    const { flow, note, log, crashAt } = mortal(save)
    const lend = (run) => run({ env: {} })
    const Order = flow((chain) =>
      chain
        .afterSuccess(note('first'))
        .checkpoint()
        .around(lend, (block) => block.afterSuccess(note('second')))
        .afterSuccess(note('third'))
        .then(note('ship')),
    )
    await crashAt('ship', () => start(Order))
    await start(Order)
    expect(log).toEqual(['ship', 'ship', 'first', 'second', 'third'])
  })

  test('one in an attempt that was undone stays dropped after a crash', async () => {
    const { flow, note, log, crashAt } = mortal(save)
    let attempts = 0
    const Flaky = organize((chain) =>
      chain
        .branch('first', { when: () => ++attempts === 1 }, (block) =>
          block.afterSuccess(note('lost')).then(throwing(new Error('Again'))),
        )
        .afterSuccess(note('kept')),
    )
    const Order = flow((chain) => chain.checkpoint().then(Flaky, { retry: 2 }).then(note('ship')))
    await crashAt('ship', () => start(Order))
    await start(Order)
    expect(log).toEqual(['ship', 'ship', 'kept'])
  })

  describe('after a crash in one', () => {
    async function crashed() {
      const here = mortal(save)
      const { flow, note } = here
      const Second = organize((chain) => chain.afterSuccess(note('nested')).then(note('second')))
      const Order = flow((chain) =>
        chain
          .waitFor('paid')
          .then(note('charge'), here.undo('charge'))
          .afterSuccess(note('first'))
          .afterSuccess(Second)
          .afterSuccess(note('third')),
      )
      await start(Order)
      await crashInJob(here, 'second', () => Order.resume('a', 'paid'))
      return { ...here, Order }
    }
    const WHOLE = ['charge', 'first', 'second', 'second', 'nested', 'third']

    test('the run has succeeded, and cannot be cancelled', async () => {
      const { Order, log } = await crashed()
      expect({ status: (await Order.cancelRun('a')).status, log }).toEqual({
        status: 'success',
        log: WHOLE.slice(0, 3),
      })
    })

    test.each([
      ['perform', (Order) => start(Order)],
      ['resume', (Order) => Order.resume('a', 'paid')],
    ])('a repeat of %s goes on from it, with the same key', async (_, repeat) => {
      const { Order, log, keys } = await crashed()
      await repeat(Order)
      expect(log).toEqual(WHOLE)
      expect(keys.second[1]).toBe(keys.second[0])
    })

    test('a worker goes on from it, in order, although the later ones are due too', async () => {
      const { Order, log, backend, edit } = await crashed()
      for (const { uid, status } of await backend.list({}))
        if (status === 'running') await edit(uid, () => ({ wakeAt: 0 }))
      const worker = startWorker({ flows: [Order], pollInterval: 5 })
      onTestFinished(() => worker.stop())
      await expect.poll(() => log).toEqual(WHOLE)
    })
  })

  test('one that throws is reported once and listed, the others run, and retryRun runs it again', async () => {
    const { flow, note, log, keys, reported } = mortal(save)
    const down = new Error('Down')
    let isDown = true
    const mail = note('mail', () => (isDown ? Promise.reject(down) : undefined))
    const Order = flow((chain) => chain.checkpoint().afterSuccess(mail).afterSuccess(note('index')))
    expect((await start(Order)).status).toBe('success')
    expect({ log, reported }).toEqual({ log: ['mail', 'index'], reported: [down] })
    expect((await Order.listRuns({ attention: true })).runs).toHaveLength(1)
    isDown = false
    await Order.retryRun('a')
    expect({ log, keys: new Set(keys.mail).size }).toEqual({ log: ['mail', 'index', 'mail'], keys: 1 })
    expect((await Order.listRuns({ attention: true })).runs).toEqual([])
  })

  test('a cancel that beats the success drops it', async () => {
    const { flow, note, log } = mortal(save)
    const [entered, held] = [gate(), gate()]
    const hold = () => {
      entered.open()
      return held.opened
    }
    const Order = flow((chain) => chain.checkpoint().afterSuccess(note('mail')).then(hold))
    const call = start(Order)
    await entered.opened
    await Order.cancelRun('a')
    held.open()
    await pause(5)
    expect({ status: (await call).status, log }).toEqual({ status: 'cancelled', log: [] })
  })
})

describe('a worker keeps a put-off step waiting', () => {
  /** Returns what had run when a worker had looked at `last`, which is due while `held` is under way. */
  async function afterWorker(build, prepare = async (_here, _rows) => {}) {
    const here = mortal()
    const held = gate()
    const Order = here.flow((chain) =>
      build(
        chain.checkpoint(),
        here.note('held', () => held.opened),
        here,
      ).afterSuccess(here.note('last')),
    )
    const call = start(Order)
    await expect.poll(() => here.log).toContain('held')
    const rowOf = async (name) =>
      (await here.backend.list({})).find(
        ({ state }) => JSON.parse(state).head.place?.at(-1).name === `afterSuccess ${name}`,
      )
    await prepare(here, rowOf)
    await here.edit((await rowOf('last')).uid, () => ({ wakeAt: 0 }))
    const worker = startWorker({ flows: [Order], pollInterval: 5 })
    onTestFinished(() => worker.stop())
    await expect.poll(async () => (await rowOf('last')).wakeAt).not.toBe(0)
    const meanwhile = [...here.log]
    held.open()
    await call
    await expect.poll(() => here.log).toContain('last')
    return meanwhile
  }

  test('for what the one before it has put off', async () => {
    const build = (chain, held) => chain.afterSuccess(organize((inner) => inner.afterSuccess(held)))
    expect(await afterWorker(build)).toEqual(['held'])
  })

  test('for an earlier one, although the one in between is stuck', async () => {
    const build = (chain, held, { note }) => chain.afterSuccess(held).afterSuccess(note('stuck'))
    const makeStuck = async ({ edit }, rowOf) => {
      const { uid, mailbox } = await rowOf('stuck')
      const stuck = { code: 'codec_failed', message: 'No such user' }
      await edit(uid, () => ({ mailbox: JSON.stringify({ ...JSON.parse(mailbox), stuck }) }))
    }
    expect(await afterWorker(build, makeStuck)).toEqual(['held'])
  })
})

test('a failed one that a deployment has removed does not keep retryRun from the others', async () => {
  const { flow, note, log } = mortal()
  let isDown = true
  const flaky = (name) => note(name, () => (isDown ? Promise.reject(new Error('Down')) : undefined))
  const Before = flow((chain) => chain.checkpoint().afterSuccess(flaky('mail')).afterSuccess(flaky('index')))
  const After = flow((chain) => chain.checkpoint().afterSuccess(flaky('index')))
  await start(Before)
  isDown = false
  await expect(After.retryRun('a')).rejects.toMatchObject({ code: 'flow_changed' })
  expect(log).toEqual(['mail', 'index', 'index'])
})

test('a step that a deployment has removed is reported, and the others run', async () => {
  const { flow, note, log, reported } = mortal()
  const Before = flow((chain) => chain.afterSuccess(note('mail')).afterSuccess(note('index')).waitFor('paid'))
  const After = flow((chain) => chain.afterSuccess(note('index')).waitFor('paid'))
  await start(Before)
  await After.resume('a', 'paid')
  expect({ log, codes: reported.map(({ code }) => code) }).toEqual({ log: ['index'], codes: ['flow_changed'] })
})

test('a cache does not answer for a step whose put-off step is dropped after a wait', async () => {
  const { flow, note, log } = mortal()
  const Cached = organize((chain) => chain.afterSuccess(note('mail')), Interactor)
  const Order = flow((chain) => chain.then(Cached, { cache: { key: () => 1 } }).waitFor('paid'))
  await start(Order)
  await Order.cancelRun('a')
  await start(Order, {}, { uid: 'b' })
  await Order.resume('b', 'paid')
  expect(log).toEqual(['mail'])
})
