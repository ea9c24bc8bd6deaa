import { describe, expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { caught, failing, gate, organize, pause, throwing, undoable, untilAborted } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'
import { eventually } from '../../support/stores.js'

class Handle {}

describe.each(['waits', 'steps'])("with save: '%s'", (save) => {
  test("one write has a step's end and the next one's start", async () => {
    const { flow, log, note, undo, taps } = mortal(save)
    taps.update = (proceed) => log.push('save') && proceed()
    await start(flow((chain) => chain.then(note('A'), undo('A')).then(note('B'), undo('B')).checkpoint()))
    expect(log.join(' ')).toBe('save A save B save save')
  })

  test.each([
    [{}, ['Organizer > A'], ['A']],
    [{ rollbackOn: 'start' }, [], ['A', 'undo A']],
  ])('a step whose process died in it, with %j, is in doubt or rolled back', async (options, inDoubt, steps) => {
    const { flow, log, note, undo, crashAt } = mortal(save)
    const Flow = flow((chain) => chain.then(note('A'), { ...undo('A'), ...options }).checkpoint())
    await crashAt('A', () => start(Flow))
    expect([(await Flow.cancelRun('a')).inDoubt, (await Flow.findRun('a')).inDoubt, log]).toEqual([
      inDoubt,
      inDoubt,
      steps,
    ])
  })

  test.each([
    ['finishes', () => {}, []],
    ['fails', failing, ['Organizer > A']],
  ])('if its next attempt %s, the doubt is as it should be, and a worker reports it', async (_, second, inDoubt) => {
    const { flow, note, undo, crashAt, edit, worker, reported } = mortal(save)
    const Flow = flow((chain) => chain.then(note('A', second), undo('A')).checkpoint())
    await crashAt('A', () => start(Flow))
    await edit('a', () => ({ wakeAt: 0 }))
    const { stop } = worker(Flow)
    await eventually(async () => (await Flow.findRun('a')).status).not.toBe('running')
    await stop()
    expect([(await Flow.findRun('a')).inDoubt, reported.map(({ code }) => code)]).toEqual([
      inDoubt,
      inDoubt.map(() => 'in_doubt'),
    ])
  })

  test('a class with a rollback that only waits is not in doubt', async () => {
    const { flow } = mortal(save)
    class Hold extends Interactor {
      static perform = this.action().waitFor('go')
      rollback() {}
    }
    const Flow = flow((chain) => chain.then(Hold))
    await start(Flow)
    expect((await Flow.cancelRun('a')).inDoubt).toEqual([])
  })

  test('a step in a handler that has finished is never rolled back', async () => {
    const { flow, log, note, undo, crashAt } = mortal(save)
    const Inner = organize((chain) =>
      chain.fail().failure(organize((handler) => handler.then(note('fee'), undo('fee')))),
    )
    const Flow = flow((chain) => chain.then(note('A'), undo('A')).checkpoint().then(Inner))
    await crashAt('undo A', () => start(Flow))
    await start(Flow)
    expect(log).not.toContain('undo fee')
  })

  test('a rollback that needs a key which could not be saved is listed, and one that does not, runs', async () => {
    const { flow, log, note, undo, crashAt } = mortal(save)
    const Flow = flow((chain) =>
      chain
        .then(() => new Handle(), { as: 'handle', ...undo('A', (c) => c.handle && log.push('used')) })
        .then(() => 'id', { as: 'id', ...undo('B', (c) => log.push(c.id)) })
        .then(note('C'))
        .checkpoint(),
    )
    await crashAt('C', () => start(Flow))
    const { rollbackErrors, inDoubt } = await Flow.cancelRun('a')
    expect([log, String(rollbackErrors), inDoubt.length]).toEqual([
      ['C', 'undo B', 'id', 'undo A'],
      expect.stringContaining('`handle`'),
      1,
    ])
  })

  test.each([
    ['cannot be saved', new Handle()],
    ['is too large', 'x'.repeat(9000)],
  ])('a value that %s may be held between waits, unless a pending rollback can read it', async (_, held) => {
    const { App, flow, log } = mortal(save, { maxBytes: 5000 })
    const orderWith = (key) => {
      class Charge extends App.receive(key) {
        perform() {}
        rollback() {
          log.push('refund')
        }
      }
      return flow((chain) =>
        chain
          .then(() => held, { as: 'held' })
          .then(Charge)
          .then((c) => delete c.held)
          .waitFor('go')
          .fail(),
      )
    }
    const Flow = orderWith('amount')
    await start(Flow)
    expect([(await Flow.resume('a', 'go')).rollbackErrors, log]).toEqual([[], ['refund']])
    const Reader = orderWith('held')
    await expect(start(Reader, {}, { uid: 'b' })).rejects.toThrow('`held`')
    expect((await Reader.findRun('b')).stuck.message).toContain('`held`')
  })

  test("a step's own object is saved anew each time that it is assigned", async () => {
    const { flow, log, undo } = mortal(save)
    const receipt = { ids: [] }
    const pay = (id) => (c) => {
      receipt.ids.push(id)
      c.receipt = id === 2 ? receipt : { ids: receipt.ids }
    }
    const refund = undo('pay', (c) => log.push(c.receipt.ids.join()))
    const Flow = flow((chain) => chain.then(pay(1), refund).then(pay(2), refund).then(pay(3), refund).waitFor('go'))
    await start(Flow)
    await Flow.cancelRun('a')
    expect(log).toEqual(['undo pay', '1,2,3', 'undo pay', '1,2', 'undo pay', '1'])
  })

  test('a rollback after a wait takes what its step gave out of the cache', async () => {
    const { App, flow } = mortal(save)
    let tickets = 0
    class Reserve extends App.receive('seat').provide('ticket') {
      perform() {
        this.context.ticket = ++tickets
      }
      rollback() {}
    }
    const Flow = flow((chain) => chain.then(Reserve, { cache: {} }).waitFor('paid'))
    await start(Flow, { seat: 1 })
    await Flow.cancelRun('a')
    expect((await start(Flow, { seat: 1 }, { uid: 'b' })).context.ticket).toBe(2)
  })

  test('a uid that is a run of one action is refused for another', async () => {
    class Order extends mortal(save).App {
      static perform = this.action().checkpoint()
      static refund = this.action().checkpoint()
    }
    await start(Order)
    await expect(Order.refund({}, { uid: 'a' })).rejects.toThrow('is one of `perform`, not of `refund`')
  })

  test("a codec's passing fault does not cost a rollback its key", async () => {
    const faults = [new Error('down')]
    const store = (value) => (faults.length > 0 ? Promise.reject(faults.pop()) : value)
    const { flow, log, undo } = mortal(save, { codecs: [{ name: 'id', key: 'id', store, fetch: (id) => id }] })
    const Flow = flow((chain) =>
      chain
        .then(() => 7, { as: 'id', ...undo('A', (c) => log.push(c.id)) })
        .then(() => {})
        .waitFor('go')
        .fail(),
    )
    await start(Flow)
    await Flow.resume('a', 'go')
    expect(log).toEqual(['undo A', 7])
  })

  test('nothing is saved while a block is open, not even for another arm', async () => {
    const { flow, log, note, undo, taps } = mortal(save)
    taps.update = (proceed) => log.push('save') && proceed()
    const transaction = (run) => log.push('begin') && run().finally(() => log.push('end'))
    const Block = organize((chain) =>
      chain.around(transaction, (block) =>
        block
          .then(
            note('A', () => pause(30)),
            undo('A'),
          )
          .then(note('B'), undo('B')),
      ),
    )
    const Other = organize((chain) => chain.then(() => pause(10)).then(note('C'), undo('C')))
    const Flow = flow((chain) => chain.parallel([Block, Other]).waitFor('go').fail())
    await start(Flow)
    expect(log.slice(log.indexOf('begin'), log.indexOf('end'))).toEqual(['begin', 'A', 'B'])
    await Flow.resume('a', 'go')
    expect(log.filter((line) => line.startsWith('undo')).sort()).toEqual(['undo A', 'undo B', 'undo C'])
  })

  test('a block whose process died is one step: in doubt, or run again from its start', async () => {
    for (const isCancelled of [true, false]) {
      const { flow, log, note, undo, crashAt } = mortal(save)
      const Flow = flow((chain) =>
        chain.checkpoint().around(
          (run) => run(),
          (block) => block.then(note('A'), undo('A')).then(note('B')),
        ),
      )
      await crashAt('B', () => start(Flow))
      const { inDoubt } = await (isCancelled ? Flow.cancelRun('a') : start(Flow))
      expect([inDoubt, log.join('')]).toEqual(isCancelled ? [['Organizer > around'], 'AB'] : [[], 'ABAB'])
    }
  })

  test('a step that throws the abort of a cancel is in doubt', async () => {
    const { flow, undo } = mortal(save)
    const { opened, open } = gate()
    const charge = (_, flow) => untilAborted(open(), flow).then(() => flow.signal.throwIfAborted())
    const Flow = flow((chain) => chain.then(charge, undo('A')).checkpoint())
    const running = start(Flow)
    await opened
    await Flow.cancelRun('a')
    expect({ ...(await running) }).toMatchObject({ status: 'cancelled', inDoubt: ['Organizer > charge'] })
  })
})

test('a step that finished before a crash, and fails when it is repeated, is rolled back as it was first left', async () => {
  const { flow, log, note, undo, crashAt } = mortal()
  const charge = () => (log.length > 0 ? throwing('down')() : 'ch_1')
  const Flow = flow((chain) =>
    chain
      .then(charge, { as: 'id', ...undo('A', (c) => log.push(c.id)) })
      .then(note('B'))
      .checkpoint(),
  )
  await crashAt('B', () => start(Flow))
  await caught(start(Flow))
  expect([log, (await Flow.findRun('a')).inDoubt]).toEqual([['B', 'undo A', 'ch_1'], []])
})

test('a block that committed before a crash, and aborts when it is repeated, is rolled back outside the transaction', async () => {
  const { flow, log, note, undo, crashAt } = mortal()
  const Flow = flow((chain) =>
    chain
      .around(
        (run) => run({ env: { place: 'inside' } }),
        (block) =>
          block
            .then(
              () => {},
              undo('A', (_, { env }) => log.push(env.place ?? 'outside')),
            )
            .branch(failing, { when: () => log.length > 0 }),
      )
      .then(note('B'))
      .checkpoint(),
  )
  await crashAt('B', () => start(Flow))
  await start(Flow)
  expect(log).toEqual(['B', 'undo A', 'inside', 'undo A', 'outside'])
})

test('a cached step that finished before a crash is repeated, and not refunded for a hit', async () => {
  const { flow, log, note, crashAt } = mortal()
  const Flow = flow((chain) =>
    chain
      .then(undoable(log, 'A'), { cache: { key: () => 1 } })
      .then(note('B'))
      .checkpoint(),
  )
  await crashAt('B', () => start(Flow))
  expect([(await start(Flow)).status, log.join('')]).toEqual(['success', 'ABAB'])
})
