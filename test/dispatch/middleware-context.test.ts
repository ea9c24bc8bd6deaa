import { describe, expect, test } from 'vitest'
import { createDispatcher } from '../../src/dispatch/index.js'
import { Interactor, snapshot } from '../../src/index.js'
import { interactor, organize } from '../support/helpers.js'

/** Dispatches to `run`, with `use` around it and nowhere else. */
function around(run, use, input, options) {
  const actions = { act: { name: 'stage', run } }
  return createDispatcher({ middleware: { match: 'stage', use }, actions })('act', input, options)
}

const before = (change) => (step, next) => {
  change(step.context)
  return next()
}

const Pay = interactor(Interactor.receive('cents'))

class Order {
  #cents
  constructor(cents) {
    this.#cents = cents
  }
  get cents() {
    return this.#cents
  }
  isLarge() {
    return this.#cents > 100
  }
}

test.each([
  ['a handler', (stage) => stage],
  ['a stage of an inner action', (stage) => ({ pre: { handler: stage }, handler: () => {} })],
  ['a failure processor', (stage) => ({ run: ({ input, error }) => error(input), failure: stage })],
])('a guard on `value` stops an interactor that is %s', async (_, actionOf) => {
  const paid = []
  const Subject = interactor(Interactor.receive('cents'), ({ cents }) => void paid.push(cents))
  const use = (step, next) => (step.context.value?.cents > 100 ? step.flow.fail('Too much') : next())
  const dispatch = createDispatcher({ middleware: { match: 'Subject', use }, actions: { pay: actionOf(Subject) } })
  await dispatch('pay', { cents: 9999 })
  await dispatch('pay', { cents: 5 })
  expect(paid).toEqual([5])
})

describe.each([
  ['an interactor', Pay],
  ['a function', ({ input }) => input],
])('around %s', (_, run) => {
  const shared = Object.freeze({ cents: 2 })

  test.each([
    ['a new `value`', (c) => Object.assign(c, { value: shared }), { cents: 2 }],
    ['a change inside `value`', (c) => c.value.cents++, { cents: 2, note: 'a' }],
    ['a key, and then a new `value`', (c) => Object.assign(c, { by: 'me', value: shared }), { cents: 2 }],
    ['a new `value`, and then a key', (c) => Object.assign(c, { value: shared, by: 'me' }), { cents: 2, by: 'me' }],
    [
      'a key, and then a `value` that is made from the old',
      (c) => Object.assign(Object.assign(c, { cents: 3 }), { value: { cents: c.value.cents * 2 } }),
      { cents: 6 },
    ],
    ['a deleted key', (c) => delete c.note, { cents: 1 }],
  ])("%s reaches the stage, and not the caller's object", async (_, change, output) => {
    const input = { cents: 1, note: 'a' }
    const response = await around(run, before(change), input)
    expect({ output: response.output, input }).toEqual({ output, input: { cents: 1, note: 'a' } })
  })

  test.each([['7'], [[7]], [7]])('an input of %j can be made into keys', async (input) => {
    const parse = (c) => Object.assign(c, { value: { cents: Number(c.value) } })
    expect((await around(run, before(parse), input)).output).toEqual({ cents: 7 })
  })

  test('`value` is the very instance that was dispatched', async () => {
    const use = (step, next) => (step.context.value.isLarge() ? step.flow.fail() : next())
    expect((await around(run, use, new Order(9999))).success).toBe(false)
  })

  test('after next(), `value` is the output, and can be replaced', async () => {
    const use = async ({ context }, next) => {
      await next()
      context.value = `paid ${context.value.cents}`
    }
    expect((await around(run, use, { cents: 1 })).output).toBe('paid 1')
  })

  test('middleware can answer in its place', async () => {
    const use = ({ context, flow }) => {
      context.value = 'cached'
      flow.succeed()
    }
    expect(await around(run, use, { cents: 1 })).toMatchObject({ success: true, output: 'cached' })
  })
})

describe('around an interactor', () => {
  const sign = before((c) => Object.assign(c, { by: 'me' }))

  test('a declared key called `value` wins', async () => {
    const double = before((c) => Object.assign(c, { value: c.value * 2 }))
    const { output } = await around(interactor(Interactor.receive('value')), double, { value: 2, cents: 1 })
    expect(output).toEqual({ value: 4, cents: 1 })
  })

  test("so does a step's, in a class that declares nothing", async () => {
    const Organizer = organize((chain) => chain.then(interactor(Interactor.receive('value'))))
    const use = (step, next) => (step.context.value > 100 ? step.flow.fail() : next())
    expect((await around(Organizer, use, { value: 500 })).success).toBe(false)
  })

  test('but not one that `params` gives the step', async () => {
    const Organizer = organize((chain) => chain.then(interactor(Interactor.receive('value')), { params: { value: 1 } }))
    const use = (step, next) => (step.context.value.cents > 100 ? step.flow.fail() : next())
    expect((await around(Organizer, use, { value: { cents: 1 }, cents: 9999 })).success).toBe(false)
  })

  test('an output called `value` hides the input only once it is there', async () => {
    const seen = []
    const use = async ({ context }, next) => {
      seen.push(context.value.cents)
      await next()
      seen.push(context.value)
    }
    await around(
      interactor(Interactor.provide('value'), (c) => Object.assign(c, { value: 7 })),
      use,
      { cents: 1 },
    )
    expect(seen).toEqual([1, 7])
  })

  test('an allow list over the keys keeps what it allows', async () => {
    const allow = before((c) => Object.keys(c).map((key) => key === 'cents' || delete c[key]))
    expect((await around(Pay, allow, { cents: 1, admin: true })).output).toEqual({ cents: 1 })
  })

  test('a key called `value` that it does not declare cannot hide the input from a guard', async () => {
    const use = (step, next) => (step.context.value.cents > 100 ? step.flow.fail() : next())
    expect((await around(Pay, use, { value: { cents: 1 }, cents: 9999 })).success).toBe(false)
  })

  test('a key reaches it when no input was given', async () => {
    expect((await around(Pay, sign)).output).toEqual({ by: 'me' })
  })

  test('a key joins those of an instance, which is left as it was', async () => {
    expect((await around(Pay, sign, Object.freeze(new Order(5)))).output).toEqual({ cents: 5, by: 'me' })
  })

  test('an input that stays no object is refused', async () => {
    await expect(around(Pay, sign, '7')).rejects.toMatchObject({ code: 'bad_params' })
  })

  test("that is strict, a caller's undeclared key is not among the keys, and the middleware's own gets in", async () => {
    const seen = []
    const Inner = interactor(Interactor.receive('by').receive('admin').provide('receipt'), (c) => {
      c.receipt = `${c.by} ${c.admin}`
    })
    const Strict = organize((chain) => chain.then(Inner), Interactor.configure({ strict: true }).receive('cents'))
    const use = async ({ context }, next) => {
      context.by = 'me'
      seen.push(snapshot(context))
      await next()
      seen.push(context.receipt)
    }
    await around(Strict, use, { cents: 1, admin: true })
    expect(seen).toEqual([{ cents: 1, by: 'me' }, 'me undefined'])
  })

  test('the trace names the keys that it wrote', async () => {
    const Total = interactor(Interactor.provide('total'), (c) => void Object.assign(c, { total: 1 }))
    const { result } = await around(Total, (_, next) => next(), {}, { trace: true })
    expect(result.trace.steps).toMatchObject([{ name: 'stage', changed: ['total'] }])
  })
})
