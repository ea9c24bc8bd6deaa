import { inspect } from 'node:util'
import { expect, test } from 'vitest'
import { createDispatcher } from '../../src/dispatch/index.js'
import { Interactor, snapshot } from '../../src/index.js'
import { failing, interactor } from '../support/helpers.js'
import { world } from '../support/stores.js'

const refuseBanned = (step, next) => (step.context.banned ? step.flow.fail('Banned') : next())

function handlers(log) {
  const note = () => void log.push('ran')
  return {
    interactor: interactor(Interactor.receive('banned'), note),
    'strict interactor': interactor(Interactor.configure({ strict: true }), note),
    function: note,
    'stored flow': world().flow((chain) => chain.then(note).waitFor('go')),
    'inner action': { pre: { handler: note }, handler: () => {} },
  }
}

test.each(['interactor', 'strict interactor', 'function', 'stored flow', 'inner action'])(
  'middleware refuses a banned caller of a %s',
  async (kind) => {
    const log = []
    const dispatch = createDispatcher({ middleware: refuseBanned, actions: { buy: handlers(log)[kind] } })
    const { success, result } = await dispatch('buy', { banned: true })
    expect([success, result.errors.fullMessages, log]).toEqual([false, ['Banned'], []])
    expect([(await dispatch('buy', { banned: false })).success, log]).toEqual([true, ['ran']])
  },
)

test.each(['interactor', 'function', 'stored flow'])(
  'it refuses before a %s what an earlier stage found out',
  async (kind) => {
    const log = []
    const buy = { pre: (request) => ({ banned: request.input === 'mallory' }), handler: handlers(log)[kind] }
    const { success } = await createDispatcher({ middleware: refuseBanned, actions: { buy } })('buy', 'mallory')
    expect([success, log]).toEqual([false, []])
  },
)

test("it sees an interactor's own keys, and elsewhere the input's beside `value`", async () => {
  const seen = []
  const middleware = async ({ name, context }, next) => {
    const before = snapshot(context)
    await next()
    seen.push([name, before, JSON.parse(JSON.stringify(context)), inspect(context).includes('n: ')])
  }
  class Double extends Interactor.mutate('n') {
    perform() {
      this.context.n *= 2
    }
  }
  const add = ({ input }) => ({ n: input.n + 1 })
  await createDispatcher({ middleware, actions: { sum: { pre: add, handler: Double } } })('sum', { n: 1 })
  const both = (n) => ({ n, value: { n } })
  expect(seen).toEqual([
    ['add', both(1), both(2), true],
    ['Double', { n: 2 }, { n: 4 }, true],
    ['sum', both(1), both(4), true],
  ])
})

test.each(['whole', 'handler'])(
  "what it writes around the %s reaches the stage, and not the caller's object",
  async (match) => {
    const use = (step, next) => Object.assign(step.context, { role: 'guest' }) && next()
    for (const run of [({ input }) => input, interactor(Interactor.receive('role'))]) {
      const input = { role: 'admin' }
      const dispatch = createDispatcher({ middleware: { match, use }, actions: { whole: { name: 'handler', run } } })
      expect([(await dispatch('whole', input)).output, input]).toEqual([{ role: 'guest' }, { role: 'admin' }])
    }
  },
)

test('it and the trace see no step but those that were given', async () => {
  const seen = []
  const middleware = ({ path, role }, next) => seen.push(`${role} ${path.join('/')}`) && next()
  const check = { name: 'check', run: interactor(Interactor, failing), failure: function explain() {} }
  const dispatch = createDispatcher({
    middleware,
    actions: { buy: { pre: { handler: function inner() {} }, handler: check } },
  })
  const { result } = await dispatch('buy', undefined, { trace: true })
  expect(seen).toEqual(['step buy', 'step buy/inner', 'step buy/check', 'handler buy/explain'])
  expect([result.trace.steps.map(({ name }) => name), result.failure.step]).toEqual([
    ['inner', 'check', 'explain'],
    'buy > check',
  ])
})
