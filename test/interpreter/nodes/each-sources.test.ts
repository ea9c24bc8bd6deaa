import { EventEmitter, on } from 'node:events'
import { Readable } from 'node:stream'
import { describe, expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { caught, failing, gate, organize, pause, reporting, throwing, untilAborted } from '../../support/helpers.js'

const double = (c) => {
  c.doubled = c.item * 2
}
const collect = { doubled: 'all' }

/** A cursor over 1 to `size`, which logs its use, and refuses two calls at once. */
function cursor(size, log = [], fetch = pause) {
  let [last, isBusy] = [0, false]
  return {
    [Symbol.asyncIterator]() {
      return this
    },
    async next() {
      if (isBusy) throw new Error('Two calls at once')
      isBusy = true
      await fetch(last + 1)
      isBusy = false
      if (last === size) return { done: true }
      log.push(`took ${++last}`)
      return { value: last }
    },
    async return() {
      await pause()
      log.push('closed')
      return { done: true }
    },
  }
}

describe('a function of the context', () => {
  test.each([
    ['an array', (c) => c.order.lines],
    ['a promise', async (c) => c.order.lines],
    ['an iterator', (c) => c.order.lines.values()],
    ['a stream', (c) => Readable.from(c.order.lines)],
  ])('may give %s', async (_, source) => {
    const Flow = organize((chain) => chain.each(source, double, { collect }), Interactor.receive('order'))
    expect((await Flow.perform({ order: { lines: [1, 2] } })).context.all).toEqual([2, 4])
  })

  test('may be a generator, whose items are the data and not views of it', async () => {
    const rows = [{ id: 1 }]
    async function* source(c) {
      yield* c.rows
    }
    const keep = (c) => void Object.assign(c, { kept: c.item })
    const Flow = organize((chain) => chain.each(source, keep), Interactor.receive('rows').provide('kept'))
    expect((await Flow.perform({ rows })).context.kept).toBe(rows[0])
  })

  test('is refused if it gives no list, and may fail the run instead', async () => {
    const error = await caught(organize((chain) => chain.each(() => 5, double)).perform())
    expect(error).toMatchObject({ code: 'not_iterable', message: expect.stringContaining('the function') })
    expect(organize((chain) => chain.each(failing, double)).performSync().status).toBe('failure')
  })
})

describe.each([1, 3])('an async iterable, %i at a time', (concurrency) => {
  const loop = (step, options, Base) => organize((chain) => chain.each('rows', step, { concurrency, ...options }), Base)

  test('is read no further than the items under way, and collected in order', async () => {
    const log = []
    let [ended, most] = [0, 0]
    const slow = async (c) => {
      await pause(c.item % 2 ? 15 : 1)
      most = Math.max(most, log.length - ended++)
      double(c)
    }
    const { context } = await loop(slow, { collect }).perform({ rows: cursor(6, log) })
    expect(context.all).toEqual([2, 4, 6, 8, 10, 12])
    expect(most).toBeLessThanOrEqual(concurrency)
    expect(log).not.toContain('closed')
  })

  test('collects nothing from none', async () => {
    expect((await loop(double, { collect }).perform({ rows: cursor(0) })).context.all).toEqual([])
  })

  test.each([
    ['a failure', failing],
    ['an exception', throwing(new Error('down'))],
    ['a cancel', (_, flow) => flow.cancel()],
    ['a success', (_, flow) => flow.succeed()],
  ])('is closed after %s, before the chain goes on', async (_, step) => {
    const log = []
    await loop(step)
      .perform({ rows: cursor(Infinity, log) })
      .catch(() => {})
    expect(log.filter((line) => line === 'closed')).toHaveLength(1)
  })

  test('rolls back when it throws, after the items under way have ended', async () => {
    const [error, undone] = [new Error('lost'), []]
    const rows = cursor(5, [], (item) => (item === 3 ? Promise.reject(error) : pause()))
    const step = concurrency > 1 ? untilAborted : () => {}
    const Flow = loop(step, { rollback: (c) => void undone.push(c.item) })
    expect(await caught(Flow.perform({ rows }))).toBe(error)
    expect(undone.sort()).toEqual([1, 2])
  })

  test('is closed when the run is cancelled while it waits for an item', async () => {
    const [emitter, controller] = [new EventEmitter(), new AbortController()]
    const running = loop(double).perform({ rows: on(emitter, 'row') }, { signal: controller.signal })
    await pause()
    controller.abort()
    expect({ status: (await running).status, left: emitter.listenerCount('row') }).toEqual({
      status: 'cancelled',
      left: 0,
    })
  })

  test('does not hold up a timeout, and is closed when it can be', async () => {
    const [stuck, closed] = [gate(), gate()]
    async function* rows() {
      try {
        yield await stuck.opened
      } finally {
        closed.open('closed')
      }
    }
    const Flow = organize((chain) => chain.then(loop(double), { timeout: 5 }))
    expect((await caught(Flow.perform({ rows: rows() }))).name).toBe('TimeoutError')
    stuck.open(1)
    expect(await closed.opened).toBe('closed')
  })

  test("an error from closing it is the run's, unless the run has gone wrong already", async () => {
    const error = new Error('cannot close')
    const rows = () => Object.assign(cursor(9), { return: () => Promise.reject(error) })
    const { App, reported } = reporting()
    expect(await caught(loop((_, flow) => flow.succeed()).perform({ rows: rows() }))).toBe(error)
    const { status } = await loop(failing, {}, App).perform({ rows: rows() })
    expect({ status, reported }).toEqual({ status: 'failure', reported: [error] })
  })
})

test('an item that fails ends the wait for the next', async () => {
  const emitter = new EventEmitter()
  const late = (c, flow) => pause().then(() => failing(c, flow))
  const running = organize((chain) => chain.each('rows', late, { concurrency: 2 })).perform({
    rows: on(emitter, 'row'),
  })
  emitter.emit('row', 1)
  expect({ status: (await running).status, left: emitter.listenerCount('row') }).toEqual({ status: 'failure', left: 0 })
})

test.each([() => cursor(2), () => Readable.from([1, 2])])('a second loop over %s is refused', async (make) => {
  const Flow = organize((chain) => chain.each('rows', double).each('rows', double))
  expect((await caught(Flow.perform({ rows: make() }))).message).toContain('used already')
})

test('performSync refuses an async iterable, past any handler, and closes it', async () => {
  const log = []
  const Flow = organize((chain) => chain.each('rows', double).rescueFrom(() => {}))
  const error = await caught(() => Flow.performSync({ rows: cursor(2, log) }))
  expect(error).toMatchObject({ code: 'async_step', message: expect.stringContaining('Use await perform()') })
  await expect.poll(() => log).toEqual(['closed'])
})
