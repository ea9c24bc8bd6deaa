import { describe, expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { interactor, organize, throwing } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

const called = (name, code) => Object.defineProperty((context, flow) => code(context, flow), 'name', { value: name })

const classWith = (name, charge, refund) =>
  Object.defineProperty(
    class extends interactor(Interactor, charge) {
      rollback() {
        return refund(this.context, this.flow)
      }
    },
    'name',
    { value: name },
  )

/** Ways to write one step, as its code and its options. The methods are those of `shop`. */
const FORMS = {
  functions: (charge, refund) => [charge, { rollback: refund }],
  'renamed functions': (charge, refund) => [called('debit', charge), { rollback: called('credit', refund) }],
  'functions with options': (charge, refund) => [charge, { rollback: refund, retry: 2, timeout: '1m', as: 'receipt' }],
  methods: () => ['pay', { rollback: 'repay' }],
  'renamed methods': () => ['take', { rollback: 'give' }],
  classes: (charge, refund) => [interactor(Interactor, charge), { rollback: interactor(Interactor, refund) }],
  'a class with rollback()': (charge, refund) => [classWith('Charge', charge, refund), {}],
  'a renamed class with rollback()': (charge, refund) => [classWith('Debit', charge, refund), {}],
  chains: (charge, refund) => [
    organize((chain) => chain.then(called('send', charge))),
    { rollback: organize((chain) => chain.then(refund, { retry: 1 })) },
  ],
  'a chain with the rollback inside': (charge, refund) => [
    organize((chain) => chain.then(called('inner', charge), { rollback: called('back', refund) })),
    {},
  ],
}

const NAMES = Object.keys(FORMS)
/** The three places that a rollback can have. Every form is changed to each of them, and back. */
const HUBS = ['functions', 'a class with rollback()', 'a chain with the rollback inside']
const CHANGES = NAMES.flatMap((before) => NAMES.map((after) => [before, after])).filter(
  ([before, after]) => before !== after && (HUBS.includes(before) || HUBS.includes(after)),
)

function shop(save) {
  const here = mortal(save)
  const bank = { isDown: false }
  const charge = here.note('charge')
  const refund = here.note('refund', () => bank.isDown && throwing(new Error('The bank is down'))())
  class Base extends here.App {}
  for (const [name, code] of Object.entries({ pay: charge, take: charge, repay: refund, give: refund })) {
    Base.prototype[name] = function () {
      return code(this.context, this.flow)
    }
  }
  const step = (chain, form) => {
    const [code, options] = FORMS[form](charge, refund)
    return chain.then(code, { ...options, name: 'charge' })
  }
  return {
    ...here,
    bank,
    charge,
    refund,
    Base,
    step,
    deploy: (form, rest = (chain) => chain) => here.flow((chain) => rest(step(chain.checkpoint(), form)), Base),
    /** For each piece of code, the number of its key at each call. Keys are numbered as they first appear. */
    keyNumbers() {
      const all = [...new Set(Object.values(here.keys).flat())]
      return Object.fromEntries(
        Object.entries(here.keys).map(([name, keys]) => [name, keys.map((key) => all.indexOf(key))]),
      )
    },
  }
}

const failing = (chain) => chain.fail()

describe.each(['waits', 'steps'])('saving %s', (save) => {
  test.each(CHANGES)(
    'from %s to %s, an interrupted charge and a failed refund keep their keys',
    async (before, after) => {
      const { deploy, crashAt, bank, keyNumbers } = shop(save)
      bank.isDown = true
      await crashAt('charge', () => start(deploy(before, failing)))
      expect((await start(deploy(after, failing))).inDoubt).toEqual([])
      bank.isDown = false
      expect(await deploy(before, failing).retryRun('a')).toMatchObject({ rollbackErrors: [], inDoubt: [] })
      expect(keyNumbers()).toEqual({ charge: [0, 0], refund: [1, 1] })
    },
  )

  test.each(['charge', 'refund'])(
    'the keys last through one deployment after another, each in the %s',
    async (name) => {
      const { deploy, crashAt, keyNumbers } = shop(save)
      for (const form of ['methods', ...HUBS.toReversed()]) await crashAt(name, () => start(deploy(form, failing)))
      expect(await start(deploy('chains', failing))).toMatchObject({
        status: 'failure',
        rollbackErrors: [],
        inDoubt: [],
      })
      const { charge, refund } = keyNumbers()
      expect({ charge: new Set(charge), refund: new Set(refund) }).toEqual({
        charge: new Set([0]),
        refund: new Set([1]),
      })
    },
  )

  test.each(NAMES.slice(1))('a finished charge that becomes %s is not refunded by a second pass', async (form) => {
    const { deploy, crashAt, note, keys } = shop(save)
    const shipping = (chain) => chain.then(note('ship'))
    await crashAt('ship', () => start(deploy('functions', shipping)))
    expect(await start(deploy(form, shipping))).toMatchObject({ status: 'success', rollbackErrors: [], inDoubt: [] })
    expect({ charges: new Set(keys.charge).size, refunds: keys.refund }).toEqual({ charges: 1, refunds: undefined })
  })

  test.each(NAMES.slice(1))('a step of a job keeps its key when it becomes %s', async (after) => {
    const { flow, Base, step, crashAt, worker, statusOf, keyNumbers, clock } = shop(save)
    const deploy = (form) =>
      flow((chain) =>
        chain
          .async(
            organize((job) => step(job, form), Base),
            { continueFrom: 'paid' },
          )
          .waitFor('paid'),
      )
    const Before = deploy('functions')
    await start(Before)
    const old = worker(Before)
    await crashAt('charge', () => new Promise(() => {}))
    await old.stop({ timeout: 0 })
    const After = deploy(after)
    worker(After)
    await clock.advance('1m')
    await statusOf(After, 'a').toBe('success')
    expect(keyNumbers()).toEqual({ charge: [0, 0] })
  })

  describe.each([
    ['each', (chain, code, options) => chain.each('items', code, options)],
    ['repeat', (chain, code, options) => chain.repeat(code, { ...options, times: 2 })],
  ])('the rounds of a .%s with a name', (_, loop) => {
    test.each(['renamed functions', 'methods', 'a class with rollback()', 'chains'])(
      'keep their keys as %s',
      async (after) => {
        const { flow, Base, charge, refund, crashAt, bank, keyNumbers } = shop(save)
        const deploy = (form) => {
          const [code, options] = FORMS[form](charge, refund)
          return flow((chain) => failing(loop(chain.checkpoint(), code, { ...options, name: 'charge all' })), Base)
        }
        bank.isDown = true
        await crashAt('charge', () => start(deploy('functions'), { items: [1, 2] }))
        await start(deploy(after))
        bank.isDown = false
        expect(await deploy('functions').retryRun('a')).toMatchObject({ rollbackErrors: [], inDoubt: [] })
        expect(keyNumbers()).toEqual({ charge: [0, 0, 1], refund: [2, 3, 2, 3] })
      },
    )
  })

  test('in a loop with no name, a body with another name is another step', async () => {
    const { flow, note, crashAt, keyNumbers } = shop(save)
    const deploy = (body) => flow((chain) => chain.checkpoint().each('items', note(body)))
    await crashAt('reserve', () => start(deploy('reserve'), { items: [1] }))
    await start(deploy('charge'))
    expect(keyNumbers()).toEqual({ reserve: [0], charge: [1] })
  })

  test.each([
    ['a chain with the rollback inside', 'functions', 'methods'],
    ['functions', 'a chain with the rollback inside', 'functions'],
  ])('a key that was refunded stays spent, from %s to %s to %s', async (first, second, third) => {
    const { flow, Base, step, crashAt, note, keys } = shop(save)
    let attempts = 0
    const confirm = note('confirm', () => ++attempts === 1 && throwing(new Error('The ledger is down'))())
    const deploy = (form) =>
      flow((chain) =>
        chain.checkpoint().then(
          organize((pay) => step(pay, form).then(confirm).then(note('end')), Base),
          { retry: 3 },
        ),
      )
    await crashAt('charge', () => start(deploy(first)))
    await crashAt('end', () => start(deploy(second)))
    expect(await start(deploy(third))).toMatchObject({ status: 'success' })
    const [refunded, again, ...later] = keys.charge
    expect({ again, later: later.includes(refunded) }).toEqual({ again: refunded, later: false })
  })
})

describe('when a step is split', () => {
  const deployOn =
    ({ flow }) =>
    (code, options) =>
      flow((chain) =>
        chain
          .checkpoint()
          .then(code, { name: 'pay', ...options })
          .fail(),
      )
  const chainOf = (...steps) => organize((chain) => steps.reduce((all, one) => all.then(one), chain))

  test('the part that is the old function has its key, and no other part does', async () => {
    const here = shop('waits')
    const { crashAt, note, refund, keyNumbers } = here
    const deploy = deployOn(here)
    const pay = note('pay')
    await crashAt('pay', () => start(deploy(pay, { rollback: refund })))
    await crashAt('refund', () => start(deploy(chainOf(note('reserve'), pay), { rollback: refund })))
    await start(deploy(pay, { rollback: chainOf(note('audit'), refund) }))
    expect(keyNumbers()).toEqual({ pay: [0, 0], reserve: [1], refund: [2, 2], audit: [3] })
  })

  test('a new part does not get a key that was passed on, although it has the name that the key was made from', async () => {
    const here = shop('waits')
    const { crashAt, note, keyNumbers } = here
    const deploy = deployOn(here)
    await crashAt('first', () => start(deploy(chainOf(note('first')))))
    await crashAt('second', () => start(deploy(chainOf(note('second')))))
    await start(deploy(chainOf(note('second'), called('first', note('third')))))
    expect(keyNumbers()).toEqual({ first: [0], second: [0, 0], third: [1] })
  })

  test('a part that is left over keeps its own key', async () => {
    const here = shop('waits')
    const { crashAt, note, keyNumbers } = here
    const deploy = deployOn(here)
    await crashAt('fee', () => start(deploy(chainOf(note('pay'), note('fee')))))
    await start(deploy(chainOf(note('fee'))))
    expect(keyNumbers()).toEqual({ pay: [0], fee: [1, 1] })
  })

  test('a rollback that is added around another does not take its key', async () => {
    const here = shop('waits')
    const { crashAt, note, charge, refund, keyNumbers } = here
    const deploy = deployOn(here)
    const Inner = organize((chain) => chain.then(charge, { rollback: refund }))
    await crashAt('charge', () => start(deploy(Inner)))
    await crashAt('refund', () => start(deploy(Inner, { rollback: note('release') })))
    await start(deploy(Inner))
    expect(keyNumbers()).toEqual({ charge: [0, 0], release: [1], refund: [2, 2] })
  })

  test('the rounds of a loop do not share the key of the step that it replaces', async () => {
    const { flow, crashAt, charge, keyNumbers } = shop('waits')
    await crashAt('charge', () => start(flow((chain) => chain.checkpoint().then(charge, { name: 'pay' }))))
    await start(flow((chain) => chain.checkpoint().repeat(charge, { times: 2, name: 'pay' })))
    expect(keyNumbers()).toEqual({ charge: [0, 1, 2] })
  })
})

test('a run that began on one form of a step has the keys that this form has in a run that is not stored', async () => {
  const { deploy, crashAt, step, Base, keys } = shop('waits')
  await crashAt('charge', () => start(deploy('methods', failing)))
  await start(deploy('chains', failing))
  await start(organize((chain) => failing(step(chain, 'methods')), Base))
  expect(new Set(keys.charge).size).toBe(1)
})
