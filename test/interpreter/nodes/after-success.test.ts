import { describe, expect, test } from 'vitest'
import { Interactor, type } from '../../../src/index.js'
import { explain, formatTrace, toMermaid } from '../../../src/inspect/index.js'
import { caught, failing, gate, journal, organize, pause, reporting, throwing } from '../../support/helpers.js'

describe('a run that succeeds', () => {
  test('runs its put-off steps last, in order, before the call resolves', async () => {
    const { log, note } = journal()
    const slow = note('mail', () => pause(5).then(() => log.push('mailed')))
    const Inner = organize((chain) => chain.afterSuccess(slow).then(note('save')))
    class Order extends Interactor {
      static perform = this.action().then(Inner).afterSuccess(note('index')).then(note('last'))
      onSuccess() {
        log.push('onSuccess')
      }
    }
    await Order.perform()
    expect(log).toEqual(['save', 'last', 'onSuccess', 'mail', 'mailed', 'index'])
  })

  test('shows each the context as it was, and drops what it writes and returns', async () => {
    const seen = []
    const look = (context) => {
      seen.push([context.item, [...context.list]])
      context.list.push('late')
      return 'ignored'
    }
    const round = Interactor.action()
      .then((context) => void context.list.push(context.item))
      .afterSuccess(look)
    const Loop = organize((chain) => chain.each('items', round).then(() => 'value'))
    const { context, value } = await Loop.perform({ items: [1, 2], list: [] })
    expect(seen).toEqual([
      [1, [1]],
      [2, [1, 2]],
    ])
    expect({ list: context.list, value }).toEqual({ list: [1, 2], value: 'value' })
  })

  test('runs them after succeed(), and under performSync', () => {
    const { log, note } = journal()
    organize((chain) => chain.afterSuccess(note('mail')).succeed().afterSuccess(note('never'))).performSync()
    expect(log).toEqual(['mail'])
  })

  test('runs a method on the instance of its class', async () => {
    const sent = []
    class Order extends Interactor.receive('id', type()) {
      static perform = this.action().then('prepare').afterSuccess('send')
      prepare() {
        this.text = `Order ${this.context.id}`
      }
      send() {
        sent.push([this.text, this.context.id])
      }
    }
    await Order.perform({ id: 7 })
    expect(sent).toEqual([['Order 7', 7]])
  })

  test('lends them no service and no signal, and gives each a key of its own', async () => {
    const controller = new AbortController()
    const seen = []
    const look = (_, { env, signal, idempotencyKey }) => {
      controller.abort()
      seen.push({ db: env.db, aborted: signal.aborted, idempotencyKey })
    }
    const lend = (run) => run({ env: { db: 'tx' } })
    const Order = organize((chain) => chain.around(lend, (block) => block.afterSuccess(look).afterSuccess(look)))
    const { status } = await Order.perform({}, { env: { db: 'pool' }, signal: controller.signal })
    expect(status).toBe('success')
    expect(seen).toMatchObject(Array(2).fill({ db: 'pool', aborted: false }))
    expect(seen[0].idempotencyKey).not.toBe(seen[1].idempotencyKey)
  })

  test('runs what a put-off step or a background step puts off, once that has succeeded', async () => {
    const { log, note } = journal()
    const done = gate()
    const Welcome = organize((chain) => chain.afterSuccess(note('inner')).then(note('welcome')))
    const Broken = organize((chain) => chain.afterSuccess(note('never')).cancel())
    const Behind = organize((chain) => chain.afterSuccess(note('behind', done.open)))
    await organize((chain) =>
      chain.async(Behind).afterSuccess(Welcome).afterSuccess(Broken).afterSuccess(note('next')),
    ).perform()
    await done.opened
    expect(log).toEqual(['welcome', 'inner', 'next', 'behind'])
  })
})

describe('a put-off step is dropped', () => {
  test.each([
    ['fails', failing],
    ['throws', throwing(new Error('Down'))],
    ['is cancelled', (_, flow) => flow.cancel()],
    ['terminates', (_, flow) => flow.terminate()],
  ])('if the run %s', async (_, stop) => {
    const { log, note } = journal()
    await organize((chain) => chain.afterSuccess(note('mail')).then(note('stop', stop)))
      .perform()
      .catch(() => {})
    expect(log).toEqual(['stop'])
  })

  test('if middleware fails the run after its last step', async () => {
    const { log, note } = journal()
    const veto = async (step, next) => {
      await next()
      if (step.path.length === 1) step.flow.fail()
    }
    const App = Interactor.configure({ middleware: [veto] })
    const { status } = await organize((chain) => chain.afterSuccess(note('mail')), App).perform()
    expect({ status, log }).toEqual({ status: 'failure', log: [] })
  })

  test('with the attempt or the recovered step that it is in', async () => {
    const sent = []
    let attempts = 0
    const Flaky = organize((chain) =>
      chain
        .then(() => ++attempts, { as: 'attempt' })
        .afterSuccess(({ attempt }) => sent.push(attempt))
        .branch(throwing(new Error('Again')), { when: () => attempts < 3 }),
    )
    const Lost = organize((chain) => chain.afterSuccess(() => sent.push('lost')).fail())
    await organize((chain) => chain.then(Flaky, { retry: 3 }).then(Lost, { recover: true })).perform()
    expect(sent).toEqual([3])
  })

  test('and a cache around it has not kept the step, so that the next run puts it off again', async () => {
    const { log, note } = journal()
    const Cached = organize((chain) => chain.afterSuccess(note('mail')))
    let isDown = true
    const Order = organize((chain) =>
      chain.then(Cached, { cache: { key: () => 1 } }).branch(failing, { when: () => isDown }),
    )
    await Order.perform()
    isDown = false
    await Order.perform()
    expect(log).toEqual(['mail'])
  })

  test('but not by the rollback option of its class', async () => {
    const { log, note } = journal()
    const Inner = organize((chain) => chain.afterSuccess(note('mail')))
    await organize((chain) => chain.then(Inner, { rollback: note('undo') })).perform()
    expect(log).toEqual(['mail'])
  })
})

describe('one that goes wrong', () => {
  test('is reported, rolls back its own steps, and changes neither the result nor the others', async () => {
    const { reported, App } = reporting()
    const { log, note } = journal()
    const [down, stuck] = [new Error('Down'), new Error('Stuck')]
    const Half = organize((chain) => chain.then(note('half'), { rollback: throwing(stuck) }).fail('No address'))
    const result = await organize(
      (chain) =>
        chain
          .then(note('charge'), { rollback: note('refund') })
          .afterSuccess(throwing(down))
          .afterSuccess(Half)
          .afterSuccess(note('last')),
      App,
    ).perform()
    expect(log).toEqual(['charge', 'half', 'last'])
    expect(result).toMatchObject({ status: 'success', rollbackErrors: [], errors: { isEmpty: true } })
    expect(reported).toEqual([down, expect.objectContaining({ message: expect.stringContaining('No address') }), stuck])
  })

  test('can have a timeout and attempts', async () => {
    const { reported, App } = reporting()
    const { log, note } = journal()
    const hang = note('hang', () => new Promise(() => {}))
    await organize((chain) => chain.afterSuccess(hang, { timeout: 5, retry: 2 }), App).perform()
    expect({ log, codes: reported.map(({ code }) => code) }).toEqual({ log: ['hang', 'hang'], codes: ['timed_out'] })
  })

  test('is reported if it is async under performSync', () => {
    const { reported, App } = reporting()
    const { status } = organize((chain) => chain.afterSuccess(async () => {}), App).performSync()
    expect({ status, codes: reported.map(({ code }) => code) }).toEqual({ status: 'success', codes: ['async_step'] })
  })
})

describe('where it would never run, it is refused', () => {
  const Mails = organize((chain) => chain.afterSuccess(() => {}))
  const step = () => {}

  test.each([
    ['a handler', (chain) => chain.failure(Mails)],
    ['a rollback', (chain) => chain.then(step, { rollback: Mails })],
    ['a job', (chain) => chain.async(Mails, { durable: true })],
    ['a reminder', (chain) => chain.waitFor('paid', { reminder: { after: '1h', run: Mails } })],
  ])('in %s', async (place, build) => {
    const message = expect.stringContaining(place)
    expect(await caught(() => organize(build))).toMatchObject({ code: 'misplaced_after_success', message })
  })

  test('in a stand-in for a handler', async () => {
    const call = organize((chain) => chain.fail().failure(step)).perform({}, { replace: [[step, Mails]] })
    expect(await caught(call)).toMatchObject({ code: 'misplaced_after_success' })
  })

  test('and so are a wait inside it, and an option that it cannot have', async () => {
    const Waits = organize((chain) => chain.waitFor('paid'))
    expect(await caught(() => organize((chain) => chain.afterSuccess(Waits)))).toMatchObject({ code: 'misplaced_wait' })
    const withRollback = () => organize((chain) => chain.afterSuccess(step, { rollback: step }))
    expect(await caught(withRollback)).toMatchObject({ code: 'bad_option' })
  })
})

test('it shows in a trace, in explain and in a diagram, and takes a stand-in', async () => {
  const { log, note } = journal()
  const mail = note('mail')
  const Order = organize((chain) => chain.afterSuccess(mail).then(note('save')))
  const { trace } = await Order.perform({}, { trace: true, replace: [[mail, note('fake')]] })
  expect(log).toEqual(['save', 'fake'])
  expect(trace.steps[0]).toMatchObject({ name: 'afterSuccess mail', steps: [{ name: 'mail', status: 'success' }] })
  for (const text of [formatTrace({ trace }), explain(Order), toMermaid(Order)])
    expect(text).toContain('afterSuccess mail')
})
