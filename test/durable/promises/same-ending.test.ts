import { describe, expect, onTestFinished, test } from 'vitest'
import { startWorker } from '../../../src/durable/index.js'
import { Interactor, type } from '../../../src/index.js'
import { gate, organize, throwing } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

describe('a loop that pauses and collects', () => {
  function payroll(pause) {
    const here = mortal('steps')
    const paid = []
    const approve = (context) => {
      context.payee = context.item
    }
    const pay = here.note('pay', ({ payees }) => void paid.push(...payees))
    const Payroll = here.flow((chain) =>
      chain
        .each('people', pause(Interactor.action()).then(approve), { collect: { payee: 'payees' } })
        .then(here.note('reserve'), here.undo('reserve'))
        .then(pay),
    )
    return { ...here, Payroll, paid }
  }
  const params = { people: ['ann', 'bob'] }

  test('has each item once after a crash past its last wait', async () => {
    const { Payroll, crashAt, paid } = payroll((round) => round.waitFor('approved'))
    await start(Payroll, params)
    await Payroll.resume('a', 'approved')
    await crashAt('pay', () => Payroll.resume('a', 'approved'))
    const { status, context } = await start(Payroll)
    expect({ status, payees: context.payees, paid }).toEqual({
      status: 'success',
      payees: params.people,
      paid: params.people,
    })
  })

  test('has each item once if only its first round waits', async () => {
    const isFirst = ({ item }) => item === 'ann'
    const Approval = Interactor.action().waitFor('approved')
    const { Payroll, crashAt, paid } = payroll((round) => round.branch(Approval, { when: isFirst }))
    const people = ['ann', 'bob', 'cy']
    await start(Payroll, { people })
    await crashAt('pay', () => Payroll.resume('a', 'approved'))
    expect({ status: (await start(Payroll)).status, paid }).toEqual({ status: 'success', paid: people })
  })
})

describe('a handler gives the reason that an outer `recover` goes by', () => {
  const HANDLERS = {
    rescueFrom: (chain, reason) =>
      chain.then(throwing(new Error('Refused'))).rescueFrom((_error, _context, flow) => flow.failWith(reason)),
    failure: (chain, reason) => chain.fail().failure((_, flow) => flow.failWith(reason)),
  }

  async function ending({ handler, reason, on }, isKilled) {
    const { flow, note, undo, crashAt, log } = mortal('steps')
    const Pay = organize(
      (chain) => HANDLERS[handler](chain.then(note('hold'), undo('hold')), reason),
      Interactor.failsWith('fraud').failsWith('declined'),
    )
    const Order = flow((chain) => chain.then(Pay, { recover: { on } }).then(note('ship')))
    if (isKilled) await crashAt('undo hold', () => start(Order))
    const { status, failure, recovered } = await start(Order)
    return {
      status,
      code: failure?.code,
      recovered: recovered.map(({ cause }) => cause.code),
      steps: [...new Set(log)],
    }
  }

  test.each([
    { handler: 'rescueFrom', reason: 'fraud', on: ['failed', 'declined'], status: 'failure' },
    { handler: 'rescueFrom', reason: 'declined', on: ['declined'], status: 'success' },
    { handler: 'rescueFrom', reason: 'declined', on: ['failed', 'declined'], status: 'success' },
    { handler: 'failure', reason: 'fraud', on: ['failed'], status: 'failure' },
  ])('with $reason from .$handler and `on: $on`, a crash in a rollback changes nothing', async (shape) => {
    const unharmed = await ending(shape, false)
    expect(unharmed.status).toBe(shape.status)
    expect(await ending(shape, true)).toEqual(unharmed)
  })
})

class Declined extends Error {}

/** How a flow ends, and what ran, if its process dies at each of `deaths` in turn. A step that was cut short counts once. */
async function endingOf(build, deaths, params) {
  const here = mortal('steps')
  const Flow = here.flow((chain) => build(chain, here))
  for (const name of deaths) await here.crashAt(name, () => start(Flow, params))
  await start(Flow, params).catch(() => {})
  const { status, failure, error, errors, context, value, recovered, inDoubt } = await Flow.findRun('a')
  const keys = Object.entries(here.keys).map(([name, all]) => [name, [...new Set(all)]])
  return {
    status,
    failure,
    errors: [...errors.fullMessages, error?.message],
    context,
    value,
    recovered: recovered.map(({ step, cause, messages }) => [step, cause.code ?? cause.message, messages]),
    inDoubt,
    steps: here.log.filter((name, index) => name !== here.log[index - 1]),
    keys: Object.fromEntries(keys),
  }
}

/** Kills the process in each step, rollback and handler that the flow runs: in one at a time, and then in all. */
async function expectSameEnding(build, expected, params = {}) {
  const unharmed = await endingOf(build, [], params)
  expect(unharmed).toMatchObject(expected)
  const names = [...new Set(unharmed.steps)]
  for (const deaths of [...names.map((name) => [name]), names])
    expect({ deaths, ...(await endingOf(build, deaths, params)) }).toEqual({ deaths, ...unharmed })
}

const writes = (key) => (context) => {
  context[key] = true
}

describe('a step with handlers, killed anywhere', () => {
  const Base = Interactor.failsWith('fraud').failsWith('declined')
  const holding = (build, { note, undo }) =>
    organize(
      (chain) =>
        build(
          chain
            .then(note('hold', writes('held')), undo('hold', writes('released')))
            .then(note('book'), undo('book', writes('unbooked'))),
        ),
      Base,
    )

  test('is recovered with the messages of its handlers, which see what its rollbacks wrote', () =>
    expectSameEnding(
      (chain, here) => {
        const { note } = here
        const explain = note('explain', (_error, { held, released, unbooked }, flow) =>
          flow.fail(`Undone: ${[held, released, unbooked]}`),
        )
        const steps = (pay) =>
          pay
            .then(throwing(new Declined('No')))
            .rescueFrom(Declined, explain)
            .failure(note('tell'))
        return chain.then(holding(steps, here), { recover: { with: note('invoice') } }).then(note('ship'))
      },
      { status: 'success', recovered: [[expect.any(String), 'failed', ['Undone: true,true,true']]] },
    ))

  test('keeps its writes when a handler keeps it from being recovered', () =>
    expectSameEnding(
      (chain, here) => {
        const { note, undo } = here
        const steps = (pay) => pay.fail().failure(note('judge', (_, flow) => flow.failWith('fraud')))
        return chain.then(note('reserve'), undo('reserve')).then(holding(steps, here), { recover: { on: ['failed'] } })
      },
      { failure: { code: 'fraud' }, context: { held: true, released: true, unbooked: true }, inDoubt: [] },
    ))

  test('is in no doubt, since it had stopped', async () => {
    const build = (chain, here) =>
      chain.then(
        holding((pay) => pay.fail().failure(here.note('tell')), here),
        { recover: true, ...here.undo('pay') },
      )
    expect(await endingOf(build, ['undo hold'])).toMatchObject({ status: 'success', inDoubt: [] })
  })

  test('is retried if a handler throws', () =>
    expectSameEnding(
      (chain, here) => {
        const Pay = organize((pay) =>
          pay
            .then(here.note('hold'), here.undo('hold'))
            .fail()
            .failure(here.note('escalate', throwing(new Declined('Try again')))),
        )
        return chain.then(Pay, { retry: { attempts: 2, delay: 0 } }).rescueFrom(() => {})
      },
      { status: 'failure', steps: ['hold', 'undo hold', 'escalate', 'hold', 'undo hold', 'escalate'] },
    ))

  test.each([
    ['recover', { recover: { on: [Declined] } }, 'success'],
    ['retry', { retry: { attempts: 2, delay: 0, on: (error) => error instanceof Declined } }, 'failure'],
  ])('runs its `afterAction` before a %s that goes by the class of its error', (_, options, status) =>
    expectSameEnding(
      (chain, { note, undo }) => {
        const after = note('after')
        class Audited extends Interactor {
          afterAction() {
            return after(this.context, this.flow)
          }
        }
        const Pay = organize((pay) => pay.then(note('hold'), undo('hold')).then(throwing(new Declined('No'))), Audited)
        return chain.then(Pay, options)
      },
      { status, steps: expect.arrayContaining(['after']) },
    ),
  )

  test.each([
    ['recover', (chain, Pay) => chain.then(Pay, { recover: { on: [Declined] } })],
    [
      'rescueFrom',
      (chain, Pay) => chain.then(Pay).rescueFrom(Declined, (_error, _context, flow) => flow.fail('Known')),
    ],
  ])('throws its error again to a %s that goes by its class', (_, outer) =>
    expectSameEnding(
      (chain, here) => {
        const rethrow = here.note('log', (error) => {
          throw error
        })
        return outer(
          chain,
          holding((pay) => pay.then(throwing(new Declined('No'))).rescueFrom(rethrow), here),
        )
      },
      { steps: ['hold', 'book', 'undo book', 'undo hold', 'log'] },
    ),
  )

  test('throws its error again to a retry that goes by its class', async () => {
    const here = mortal('steps')
    const rethrow = (error) => {
      throw error
    }
    const attempt = here.note('try', throwing(new Declined('No')))
    const Pay = holding((pay) => pay.then(attempt).rescueFrom(rethrow), here)
    const Order = here.flow((chain) => chain.then(Pay, { retry: { attempts: 3, on: Declined } }))
    await here.crashAt('undo hold', () => start(Order))
    await expect(start(Order)).rejects.toThrow(Declined)
    expect(here.log.filter((name) => name === 'try')).toHaveLength(3)
  })

  test('goes on with the loop that it is in', () =>
    expectSameEnding(
      (chain, here) => {
        const Pay = holding(
          (pay) => pay.fail().failure(here.note('tell', (_, flow) => flow.failWith('declined'))),
          here,
        )
        return chain.each('people', Pay, { recover: { on: ['declined'] } })
      },
      { status: 'success', recovered: [expect.anything(), expect.anything()] },
      { people: ['ann', 'bob'] },
    ))

  test('runs its handlers once, although its own rollback follows them', () =>
    expectSameEnding(
      (chain, here) =>
        chain.then(here.note('reserve'), here.undo('reserve')).then(
          organize((pay) => pay.fail().failure(here.note('tell'))),
          { ...here.undo('pay'), rollbackOn: 'start' },
        ),
      { steps: ['reserve', 'tell', 'undo pay', 'undo reserve'] },
    ))
})

describe('a run that fails, killed anywhere', () => {
  test('does not repeat a step that a handler has rolled back', () =>
    expectSameEnding(
      (chain, { note, undo }) =>
        chain
          .fail()
          .failure(
            Interactor.action(note('credit', writes('credited')), undo('credit'))
              .then(note('mail'), undo('mail'))
              .fail(),
          )
          .failure(note('close')),
      { context: { credited: true }, steps: ['credit', 'mail', 'undo mail', 'undo credit', 'close'] },
    ))

  const returning = (value) => () => value
  const failingArm = ({ note, undo }) =>
    Interactor.action(note('hold'), undo('hold'))
      .then(note('price', returning(7)))
      .fail()

  test('has the values of the arms of the `.parallel` that it stopped in', () =>
    expectSameEnding(
      (chain, here) =>
        chain.parallel([Interactor.action().parallel([returning('tax'), failingArm(here)]), returning('fee')]),
      { status: 'failure', value: [['tax', 7], 'fee'] },
    ))

  test('has them too if the arm that it cuts short is the first to roll back', async () => {
    const build = (chain, { note, undo }) => {
      const held = gate()
      const refuse = (_, flow) => held.opened.then(() => flow.fail())
      const wait = (_, { signal }) => {
        held.open()
        return new Promise((resolve) => signal.addEventListener('abort', () => resolve('cut')))
      }
      const Hold = Interactor.action(note('hold'), undo('hold')).then(wait).then(note('book'))
      return chain.parallel([returning('tax'), refuse, Hold])
    }
    const unharmed = await endingOf(build, [])
    expect(unharmed.value).toEqual(['tax', undefined, 'cut'])
    expect(await endingOf(build, ['undo hold'])).toEqual(unharmed)
  })

  const halfRefund = ({ note, undo }) =>
    Interactor.action(note('credit'), undo('credit')).then(note('mail'), undo('mail')).fail().failure(note('tell'))
  const HALF_REFUND = ['charge', 'credit', 'mail', 'undo mail', 'undo credit', 'tell']

  test('does not start a rollback again that had failed half way', () =>
    expectSameEnding((chain, here) => chain.then(here.note('charge'), { rollback: halfRefund(here) }).fail(), {
      steps: HALF_REFUND,
    }))

  test('tells such a rollback from that of the next attempt', async () => {
    const build = (chain, here) => {
      const Pay = Interactor.action(here.note('charge'), { rollback: halfRefund(here) }).then(
        throwing(new Declined('No')),
      )
      return chain.then(Pay, { retry: { attempts: 2, delay: 0 } })
    }
    await expectSameEnding(build, { steps: [...HALF_REFUND, ...HALF_REFUND] })
    expect(await endingOf(build, ['tell', 'credit', 'undo mail'])).toEqual(await endingOf(build, []))
  })

  test('runs such a rollback from its start for `retryRun`', async () => {
    const here = mortal('steps')
    const Flow = here.flow((chain) => chain.then(here.note('charge'), { rollback: halfRefund(here) }).fail())
    await start(Flow)
    await Flow.retryRun('a')
    expect(here.log).toEqual([...HALF_REFUND, ...HALF_REFUND.slice(1)])
  })

  test('keeps what its rollbacks wrote, and the value of its last step', () =>
    expectSameEnding(
      (chain, { note, undo }) =>
        chain
          .then(note('reserve'), undo('reserve', writes('released')))
          .then(
            note('charge', () => ({ id: 7 })),
            undo('charge', writes('refunded')),
          )
          .fail()
          .failure(note('tell')),
      { context: { released: true, refunded: true }, value: { id: 7 } },
    ))
})

describe('the value of a step before a checkpoint', () => {
  function quoting(quote, options) {
    const here = mortal('steps', options)
    const hook = here.note('finish')
    class Quoted extends here.App {
      onSuccess() {
        return hook()
      }
    }
    return { ...here, Flow: here.flow((chain) => chain.then(() => quote).checkpoint(), Quoted) }
  }

  test('outlives a crash', async () => {
    const { Flow, crashAt } = quoting({ total: 7 })
    await crashAt('finish', () => start(Flow))
    expect((await start(Flow)).value).toEqual({ total: 7 })
  })

  test('does not keep a context that fits from being saved', async () => {
    const { Flow } = quoting('v'.repeat(6000), { maxBytes: 10_000 })
    expect((await start(Flow, { text: 't'.repeat(6000) })).status).toBe('success')
  })
})

describe('a concurrent loop whose items update one key', () => {
  class Count extends Interactor.mutate('count', type(), { default: 0 }) {
    perform() {
      this.context.count++
    }
  }
  const count = (context) => {
    context.count = (context.count ?? 0) + 1
  }

  test.each([
    ['missing', count],
    ['defaulted', Count],
  ])('still conflicts on a %s key after a crash', async (_, step) => {
    const { flow, note, crashAt } = mortal('steps')
    const Flow = flow((chain) => chain.each('items', Interactor.action(step).then(note('log')), { concurrency: 2 }))
    await crashAt('log', () => start(Flow, { items: [1, 2] }))
    await expect(start(Flow)).rejects.toMatchObject({ code: 'write_conflict' })
  })
})

describe.each(['waits', 'steps'])('a group whose arms conflict, saving %s', (save) => {
  const paying = ({ note, undo, flow }, options) =>
    flow((chain) =>
      chain
        .checkpoint()
        .then(note('hold'), undo('hold'))
        .parallel([note('card', writes('paid')), note('voucher', writes('paid'))], {
          name: 'pay',
          ...undo('pay'),
          ...options,
        }),
    )

  test.each([[[]], [['undo hold']]])('is in doubt, with crashes at %j', async (deaths) => {
    const here = mortal(save)
    const Flow = paying(here)
    for (const name of deaths) await here.crashAt(name, () => start(Flow))
    await expect(start(Flow)).rejects.toMatchObject({ code: 'write_conflict' })
    const { runs } = await Flow.listRuns({ attention: true })
    expect(runs.map(({ inDoubt }) => inDoubt)).toEqual([[expect.stringMatching(/> pay$/)]])
    expect(here.log).not.toContain('undo pay')
  })

  test("is rolled back with `rollbackOn: 'start'`", async () => {
    const here = mortal(save)
    const Flow = paying(here, { rollbackOn: 'start' })
    await expect(start(Flow)).rejects.toMatchObject({ code: 'write_conflict' })
    expect([here.log.slice(-2), (await Flow.findRun('a')).inDoubt]).toEqual([['undo pay', 'undo hold'], []])
  })
})

describe('a job whose attempt throws', () => {
  async function logOf(deaths) {
    const here = mortal('steps')
    const { note, undo, log, backend, clock } = here
    const after = note('after')
    class Audited extends Interactor {
      afterAction() {
        return after(this.context, this.flow)
      }
    }
    const send = note('send', () => {
      if (log.filter((name) => name === 'send').length === 1) throw new Declined('No')
    })
    const Work = organize((chain) => chain.then(note('hold'), undo('hold')).then(send), Audited)
    const Flow = here.flow((chain) => chain.async(Work, { continueFrom: 'done' }).waitFor('done'))
    const work = () => {
      const worker = startWorker({ flows: [Flow], pollInterval: 2, retry: { attempts: 2, delay: '1s' } })
      onTestFinished(() => void worker.stop({ timeout: 0 }))
    }
    await start(Flow)
    for (const name of deaths) {
      await here.crashAt(name, () => new Promise(work))
      const rows = await backend.list({ status: 'running', limit: 10 })
      await here.edit(rows.find(({ parent }) => parent).uid, () => ({ lease: 0 }))
    }
    work()
    const status = () => clock.advance('1s').then(async () => (await Flow.findRun('a')).status)
    await expect.poll(status, { interval: 5 }).toBe('success')
    return log.filter((name, index) => name !== log[index - 1])
  }

  test.each([[[]], [['undo hold']], [['after']]])('runs its `afterAction`, with crashes at %j', async (deaths) => {
    expect(await logOf(deaths)).toEqual(['hold', 'send', 'undo hold', 'after', 'hold', 'send', 'after'])
  })
})

describe('steps that a later pass does not come to are rolled back first', () => {
  const undone = (log) => log.filter((name) => name.startsWith('undo'))

  test.each([{ recover: true }, { retry: { attempts: 1 } }])('inside and beyond a step with %j', async (options) => {
    const { flow, note, undo, crashAt, log } = mortal()
    let isRefused = false
    const check = (_, flow) => isRefused && flow.fail()
    const Pay = Interactor.action(note('hold'), undo('hold')).then(check).then(note('charge'), undo('charge'))
    const Flow = flow((chain) =>
      chain.checkpoint().then(Pay, options).then(check).then(note('pack'), undo('pack')).then(note('ship')),
    )
    await crashAt('ship', () => start(Flow))
    isRefused = true
    await start(Flow)
    expect(undone(log)).toEqual(['undo pack', 'undo charge', 'undo hold'])
  })

  test('after a pass between that repeated only the first', async () => {
    const { flow, note, undo, crashAt, log } = mortal()
    const Flow = flow((chain) =>
      chain
        .checkpoint()
        .then(note('hold'), undo('hold'))
        .then(note('check'))
        .then(note('charge'), undo('charge'))
        .then(note('ship')),
    )
    await crashAt('ship', () => start(Flow))
    await crashAt('check', () => start(Flow))
    await Flow.cancelRun('a')
    expect(undone(log)).toEqual(['undo charge', 'undo hold'])
  })
})

describe.each(['waits', 'steps'])('saving %s', (save) => {
  test('an arm that terminates keeps its writes, and the arm that it cuts short is rolled back', async () => {
    const { flow, note, undo, crashAt, log } = mortal(save)
    const booked = gate()
    const aborted = (_, { signal }) => {
      booked.open()
      return new Promise((resolve) => signal.addEventListener('abort', resolve))
    }
    const Book = Interactor.action(note('seat'), undo('seat'))
      .then(note('meal'), undo('meal'))
      .then(aborted)
      .then(note('mail'))
    const redeem = async (context, flow) => {
      await booked.opened
      context.voucher = 'v1'
      flow.terminate()
    }
    const Flow = flow((chain) => chain.checkpoint().parallel([Book, redeem]))
    await crashAt('undo meal', () => start(Flow))
    const { status, context } = await start(Flow)
    expect({ status, context, undone: log.slice(-2) }).toEqual({
      status: 'terminated',
      context: { voucher: 'v1' },
      undone: ['undo meal', 'undo seat'],
    })
  })

  test('the cancel handler of a stuck run sees parsed input', async () => {
    const { flow } = mortal(save)
    const seen = []
    const inCents = { '~standard': { version: 1, vendor: 'test', validate: (euros) => ({ value: euros * 100 }) } }
    class Inner extends Interactor {
      onCancel() {
        seen.push(this.context.price)
      }
    }
    const connect = (context) => {
      context.socket = new (class Socket {})()
    }
    const Body = organize((chain) => chain.checkpoint().then(connect).waitFor('paid'), Inner)
    const Flow = flow((chain) => chain.then(organize((pay) => pay.then(Body), Interactor.receive('price', inCents))))
    await expect(start(Flow, { price: 5 })).rejects.toMatchObject({ code: 'unserialisable' })
    expect({ status: (await Flow.cancelRun('a')).status, seen }).toEqual({ status: 'cancelled', seen: [500] })
  })
})

test('a step that an earlier pass finished is in doubt if a later one terminates half way through it', async () => {
  const { flow, note, undo, crashAt, log } = mortal()
  let isClosed = false
  const Pay = organize((chain) => chain.then((_, flow) => isClosed && flow.terminate()).then(note('charge')))
  const Flow = flow((chain) =>
    chain
      .checkpoint()
      .then(Pay, { name: 'pay', ...undo('pay') })
      .then(note('ship')),
  )
  await crashAt('ship', () => start(Flow))
  isClosed = true
  const { status, inDoubt } = await start(Flow)
  expect({ status, inDoubt, log }).toEqual({
    status: 'terminated',
    inDoubt: ['Organizer > pay'],
    log: ['charge', 'ship'],
  })
})
