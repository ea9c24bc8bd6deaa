import { describe, expect, test } from 'vitest'
import { memoryStore } from '../../src/durable/index.js'
import { Interactor, TimeoutError, type } from '../../src/index.js'
import { manualClock, stub } from '../../src/testing/index.js'
import {
  caught,
  failing,
  gate,
  interactor,
  journal,
  organize,
  pause,
  reporting,
  throwing,
  undoable,
  untilAborted,
} from '../support/helpers.js'
import { world } from '../support/stores.js'

const calling =
  (Class, params = {}, options = {}) =>
  (_, flow) =>
    Class.performOrThrow(params, { parent: flow, ...options }).then(() => {})

describe('what the call gets', () => {
  test('a context and a result of its own', async () => {
    const Double = interactor(Interactor, (context) => {
      context.doubled = context.n * 2
      context.sawOuter = 'outer' in context
    })
    const call = async (_, flow) => (await Double.perform({ n: 2 }, { parent: flow })).context
    const { value, context } = await organize((chain) => chain.then(call)).perform({ outer: 1 })
    expect({ value, context }).toEqual({ value: { n: 2, doubled: 4, sawOuter: false }, context: { outer: 1 } })
  })

  test("the step's services, with what is lent, under its own `env` and over its `configure`", async () => {
    const seen = []
    const Base = Interactor.dependsOn({ db: type(), mail: type() }).configure({ env: { log: 'inner', own: 'inner' } })
    const Save = interactor(Base, (_, { env }) => void seen.push({ ...env }))
    const lend = (run) => run({ env: { db: 'tx' } })
    const Order = organize(
      (chain) =>
        chain.around(lend, (block) => block.then(calling(Save)).then(calling(Save, {}, { env: { db: 'other' } }))),
      Interactor.configure({ env: { log: 'outer' } }),
    )
    await Order.perform({}, { env: { db: 'pool', mail: 'smtp' } })
    const rest = { mail: 'smtp', log: 'outer', own: 'inner' }
    expect(seen).toEqual([
      { db: 'tx', ...rest },
      { db: 'other', ...rest },
    ])
    expect(await caught(Order.perform({}, { env: { db: 'pool' } }))).toMatchObject({ code: 'missing_service' })
  })

  test("the run's clock, middleware and onError, and a place in the trace", async () => {
    const clock = manualClock()
    const paths = []
    const middleware = [
      (step, next) => {
        paths.push(step.path.join('/'))
        return next()
      },
    ]
    const { App, reported } = reporting({ middleware })
    const down = new Error('Down')
    let attempts = 0
    const flaky = () => (++attempts === 1 ? Promise.reject(down) : undefined)
    const Inner = organize((chain) => chain.then(flaky, { retry: { delay: '1h' } }).afterSuccess(throwing(down)))
    let inner
    const call = async (_, flow) => {
      inner = await Inner.perform({}, { parent: flow })
    }
    const running = organize((chain) => chain.then(call), App).perform({}, { clock, trace: true })
    await clock.advance('1h')
    const { trace } = await running
    expect(paths).toContain('Organizer/call/Organizer/flaky')
    expect(trace.steps[0].steps).toEqual([inner.trace])
    expect(inner.trace.steps[0]).toMatchObject({ name: 'flaky', attempts: 2 })
    expect(reported).toEqual([down])
  })

  test("the run's stand-ins, which then count as used", async () => {
    const { App, reported } = reporting()
    const Charge = interactor(Interactor.receive('cents'), throwing(new Error('Real')))
    const charge = stub(Charge, { output: {} })
    await organize((chain) => chain.then(calling(Charge, { cents: 5 })), App).perform({}, { replace: [charge] })
    expect({ calls: charge.calls, reported }).toEqual({ calls: [{ cents: 5 }], reported: [] })
  })

  test('a stand-in for one of its steps is not unused, although the call does not reach that step', async () => {
    const { App, reported } = reporting()
    const Charge = interactor(Interactor, () => {})
    const Inner = organize((chain) => chain.branch(Charge, { when: () => false }))
    await organize((chain) => chain.then(calling(Inner)), App).perform({}, { replace: [[Charge, () => {}]] })
    expect(reported).toEqual([])
  })

  test('a stand-in may call its original', async () => {
    const { log, note } = journal()
    const Charge = interactor(Interactor, note('real'))
    await organize((chain) => chain.then(Charge)).perform({}, { replace: [[Charge, note('spy', calling(Charge))]] })
    expect(log).toEqual(['spy', 'real'])
  })

  test("the step's signal: an abort cancels both, and the call rolls back", async () => {
    const log = []
    const controller = new AbortController()
    const Inner = organize((chain) => chain.then(undoable(log, 'hold')).then(untilAborted))
    const running = organize((chain) => chain.then(calling(Inner))).perform({}, { signal: controller.signal })
    controller.abort()
    expect({ status: (await running).status, log }).toEqual({ status: 'cancelled', log: ['hold', 'undo hold'] })
  })

  test('a signal of its own cancels only the call', async () => {
    const Inner = interactor(Interactor, untilAborted)
    const call = async (_, flow) => (await Inner.perform({}, { parent: flow, signal: AbortSignal.abort() })).status
    expect(await organize((chain) => chain.then(call)).perform()).toMatchObject({ success: true, value: 'cancelled' })
  })

  test("the step's timeout: the call has rolled back when the step ends, and its doubts are the run's", async () => {
    const log = []
    const Inner = organize((chain) =>
      chain.then(undoable(log, 'hold', undefined, () => pause(5))).then(undoable(log, 'Charge', () => gate().opened)),
    )
    const Order = organize((chain) =>
      chain.then(calling(Inner), { name: 'pay', timeout: 5 }).rescueFrom(TimeoutError, () => log.push('rescued')),
    )
    const { inDoubt } = await Order.perform()
    expect(log).toEqual(['hold', 'Charge', 'undo hold', 'rescued'])
    expect(inDoubt).toEqual(['Organizer > pay > Organizer > Charge'])
  })
})

describe('the step that makes the call, if it has a rollback', () => {
  const paying = (Inner, options, App) =>
    organize(
      (chain) => chain.then(calling(Inner), { name: 'pay', rollback() {}, ...options }).rescueFrom(() => {}),
      App,
    )
  const TimesOut = organize((chain) => chain.then(() => gate().opened, { timeout: 1 }))
  const BreaksOutput = interactor(Interactor.configure({ strict: true }).provide('chargeId', type()), () => {})

  test.each([
    ['times out', TimesOut],
    ['breaks its `provide` contract', BreaksOutput],
  ])('is in doubt if a step of the call %s', async (_, Inner) => {
    const Stored = Interactor.configure({ store: memoryStore(), save: 'steps' })
    expect((await paying(Inner).perform()).inDoubt).toEqual(['Organizer > pay'])
    expect((await paying(Inner, {}, Stored).perform()).inDoubt).toEqual(['Organizer > pay'])
  })

  test('leaves no doubt once another attempt has finished', async () => {
    let attempts = 0
    const Inner = organize((chain) => chain.then(() => ++attempts === 1 && gate().opened, { timeout: 1 }))
    const Fails = organize((chain) => chain.then(calling(Inner), { retry: 2 }).fail())
    const { inDoubt } = await organize((chain) => chain.then(Fails, { rollback() {} })).perform()
    expect({ attempts, inDoubt }).toEqual({ attempts: 2, inDoubt: [] })
  })
})

describe('what it leaves to do', () => {
  test("its rollbacks join the run's, in their place", async () => {
    const log = []
    const [A, B, C] = ['A', 'B', 'C'].map((name) => undoable(log, name))
    const Deep = organize((chain) => chain.then(calling(B)))
    await organize((chain) => chain.then(A).then(calling(Deep)).then(C).fail()).perform()
    expect(log).toEqual(['A', 'B', 'C', 'undo C', 'undo B', 'undo A'])
  })

  test.each([
    ['no declarations', Interactor],
    ['a declaration', Interactor.receive('seat', type())],
  ])('a class with %s that fails takes its calls back before it is rolled back itself', async (_, Base) => {
    const log = []
    const Book = interactor(Base, async (context, flow) => {
      await calling(undoable(log, 'hold'))(context, flow)
      flow.fail()
    })
    await organize((chain) =>
      chain.then(Book, { rollback: () => log.push('undo Book'), rollbackOn: 'start' }),
    ).perform()
    expect(log).toEqual(['hold', 'undo hold', 'undo Book'])
  })

  test('also if its own step then fails, under performSync too', async () => {
    const log = []
    const Hold = undoable(log, 'hold')
    const step = (_, flow) => {
      Hold.performSync({}, { parent: flow })
      flow.fail()
    }
    interactor(Interactor, step).performSync()
    await interactor(Interactor, step).perform()
    expect(log).toEqual(['hold', 'undo hold', 'hold', 'undo hold'])
  })

  test('a rollback gets what was lent only while its block is open', async () => {
    const seen = []
    const Save = undoable([], 'save', undefined, (_, { env }) => void seen.push(env.db))
    const lend = (run) => run({ env: { db: 'tx' } })
    const options = { env: { db: 'pool' } }
    await organize((chain) => chain.around(lend, (block) => block.then(calling(Save)).fail())).perform({}, options)
    await organize((chain) => chain.around(lend, (block) => block.then(calling(Save))).fail()).perform({}, options)
    expect(seen).toEqual(['tx', 'pool'])
  })

  test("its .transaction joins the step's", async () => {
    const log = []
    const db = { transaction: async (work) => work({ name: `tx ${log.push('begin')}` }) }
    const Save = organize((chain) =>
      chain.transaction('db', (block) => block.then((_, { env }) => log.push(env.db.name))),
    )
    await organize((chain) => chain.transaction('db', (block) => block.then(calling(Save)))).perform(
      {},
      { env: { db } },
    )
    expect(log).toEqual(['begin', 'tx 1'])
  })

  test('its put-off steps wait for the whole run', async () => {
    const { log, note } = journal()
    const Mails = organize((chain) => chain.afterSuccess(note('mail')))
    await organize((chain) => chain.then(calling(Mails)).then(note('last'))).perform()
    await organize((chain) => chain.then(calling(Mails)).then(note('fails', failing))).perform()
    expect(log).toEqual(['last', 'mail', 'fails'])
  })

  test('a call that is still under way when another fails is waited for, and rolled back', async () => {
    const log = []
    const [Slow, Refused] = [undoable(log, 'slow', () => pause(10)), interactor(Interactor, failing)]
    const both = (_, flow) => Promise.all([Slow, Refused].map((Class) => Class.performOrThrow({}, { parent: flow })))
    const { status } = await organize((chain) => chain.then(both)).perform()
    expect({ status, log }).toEqual({ status: 'failure', log: ['slow', 'undo slow'] })
  })

  test('a call that fails rolls back by itself, once, and the run lists its rollback errors', async () => {
    const log = []
    const stuck = new Error('Stuck')
    const Inner = organize((chain) => chain.then(undoable(log, 'hold', undefined, throwing(stuck))).fail('No'))
    const { errors, rollbackErrors } = await organize((chain) => chain.then(calling(Inner))).perform()
    expect({ log, rollbackErrors, messages: errors.fullMessages }).toEqual({
      log: ['hold', 'undo hold'],
      rollbackErrors: [stuck],
      messages: ['No'],
    })
  })

  test('a call without `parent` leaves nothing', async () => {
    const log = []
    const Hold = undoable(log, 'hold')
    await organize((chain) => chain.then(() => Hold.perform()).fail()).perform()
    expect(log).toEqual(['hold'])
  })
})

describe('its keys', () => {
  async function keysOver(attempts, classOf) {
    const keys = []
    const Inner = classOf((_, flow) => void keys.push(flow.idempotencyKey))
    let left = attempts
    const step = async (_, flow) => {
      await Inner.performOrThrow({}, { parent: flow })
      await Inner.performOrThrow({}, { parent: flow })
      if (--left > 0) throw new Error('Again')
    }
    await organize((chain) => chain.then(step, { retry: attempts })).perform({}, { uid: 'a' })
    return keys
  }

  test('differ from call to call, and are the same in each attempt and each run with that uid', async () => {
    const plain = (note) => interactor(Interactor, note)
    const [first, second, ...again] = await keysOver(2, plain)
    expect(first).not.toBe(second)
    expect(again).toEqual([first, second])
    expect(await keysOver(1, plain)).toEqual([first, second])
  })

  test.each([
    ['the class', (note) => undoable([], 'Charge', note)],
    ['a step of the class', (note) => organize((chain) => chain.then(note, { rollback: () => {} }))],
    ['a call of the class', (note) => organize((chain) => chain.then(calling(undoable([], 'Charge', note))))],
  ])('are new after %s was rolled back', async (_, classOf) => {
    expect(new Set(await keysOver(3, classOf)).size).toBe(6)
  })

  test('stay for a step in doubt, and the attempt that finishes it settles the doubt', async () => {
    const keys = []
    const charge = (_, flow) => (keys.push(flow.idempotencyKey) === 1 ? gate().opened : undefined)
    const Inner = organize((chain) => chain.then(undoable([], 'hold')).then(undoable([], 'Charge', charge)))
    const { inDoubt } = await organize((chain) => chain.then(calling(Inner), { timeout: 20, retry: 2 })).perform()
    expect({ inDoubt, keys }).toEqual({ inDoubt: [], keys: [keys[0], keys[0]] })
  })
})

describe('in a stored run', () => {
  class ByField extends Interactor {
    rollback = () => {}
    perform() {}
  }
  const step = () => {}

  test.each([
    ['a rollback method', undoable([], 'Hold')],
    ['a rollback field', ByField],
    ['a rollback option', organize((chain) => chain.then(step, { rollback: step }))],
    ['a put-off step', organize((chain) => chain.afterSuccess(step))],
    ['a wait', organize((chain) => chain.waitFor('paid'))],
    ['a call of such a class', organize((chain) => chain.then(calling(ByField)))],
  ])('a class with %s is refused, with advice', async (_, Inner) => {
    const Order = world().flow((chain) => chain.checkpoint().then(calling(Inner)))
    const message = expect.stringContaining('Make it a step')
    expect(await caught(Order.perform())).toMatchObject({ code: 'bad_parent', message })
  })

  test('any other runs as a part of the step, with no row, although its base saves steps', async () => {
    const { App, backend } = world()
    const Saving = App.configure({ save: 'steps' })
    const { log, note } = journal()
    await organize((chain) => chain.then(calling(interactor(Saving, note('inner')))), Saving).perform()
    expect({ log, rows: (await backend.list({})).length }).toEqual({ log: ['inner'], rows: 1 })
  })
})

describe('it is refused', () => {
  const Inner = interactor(Interactor)

  test('with anything but a flow', async () => {
    expect(await caught(Inner.perform({}, { parent: {} }))).toMatchObject({ code: 'bad_option' })
  })

  test('after its step has ended', async () => {
    const { value: flow } = await interactor(Interactor, (_, own) => own).perform()
    expect(await caught(Inner.perform({}, { parent: flow }))).toMatchObject({ code: 'bad_parent' })
  })

  test.each([
    [
      'from a wrapper',
      (chain) =>
        chain.around(
          (_run, ...rest) => calling(Inner)(...rest),
          (block) => block,
        ),
    ],
    ['with a uid', (chain) => chain.then(calling(Inner, {}, { uid: 'b' }))],
  ])('%s', async (_, build) => {
    expect(await caught(organize(build).perform())).toMatchObject({ code: 'bad_parent' })
  })

  test('from a handler, if it would put a step off', async () => {
    const { log, note } = journal()
    const Mails = organize((chain) => chain.then(note('first')).afterSuccess(note('mail')))
    const error = await caught(organize((chain) => chain.fail().failure(calling(Mails))).perform())
    expect({ code: error.code, log }).toEqual({ code: 'misplaced_after_success', log: [] })
  })
})
