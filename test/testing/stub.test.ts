import { expect, test } from 'vitest'
import { z } from 'zod'
import { memoryStore } from '../../src/durable/index.js'
import { Interactor, type } from '../../src/index.js'
import { stub } from '../../src/testing/index.js'
import { caught, organize } from '../support/helpers.js'

class Charge extends Interactor.dependsOn({ gateway: type() })
  .receive('cents', z.coerce.number())
  .receive('note', type(), { optional: true })
  .provide('chargeId', z.string())
  .failsWith('declined', z.object({ why: z.string() }), { key: 'card', message: ({ why }) => why }) {
  perform() {
    throw new Error('The real one ran')
  }
}
class Pay extends Interactor.receive('cents') {
  static perform = this.action(Charge)
}
const Checkout = organize((chain) => chain.then(Pay))
const charged = { output: { chargeId: 'ch_1' } }
const checkout = (entry) => Checkout.perform({ cents: '5', other: 1 }, { replace: [entry] })

test('writes the output, and lists the parsed inputs of each use', async () => {
  const charge = stub(Charge, charged)
  expect((await checkout(charge)).context.chargeId).toBe('ch_1')
  expect(Charge.performSync({ cents: 7, note: 'n' }, { replace: [charge] }).output).toEqual(charged.output)
  expect(charge.calls).toStrictEqual([{ cents: 5 }, { cents: 7, note: 'n' }])
})

test.each([
  ['sync', ({ cents }) => ({ output: { chargeId: `ch_${cents}` } })],
  ['async', async ({ cents }) => ({ output: { chargeId: `ch_${cents}` } })],
])('takes a %s function of the inputs', async (_, outcome) => {
  expect((await checkout(stub(Charge, outcome))).context.chargeId).toBe('ch_5')
})

test.each([
  ['its own', Charge],
  ["a step's", Pay],
])('fails for %s reason, as the real one would', async (_, Class) => {
  const { failure, errors } = await checkout(stub(Class, { failure: 'declined', details: { why: 'is old' } }))
  expect(failure).toEqual({ code: 'declined', details: { why: 'is old' }, step: 'Organizer > Pay > Charge' })
  expect(errors.details).toEqual([{ key: 'card', message: 'is old', code: 'declined' }])
})

test.each(['failed', 'invalid'])('fails as %s', async (code) => {
  const result = await checkout(stub(Charge, { failure: code }))
  expect(result).toMatchObject({ failure: { code }, invalid: code === 'invalid' })
})

test('throws the very object', async () => {
  const throws = new Error('down')
  expect(await caught(checkout(stub(Charge, { throws })))).toBe(throws)
})

test.each([
  ['an arm', (chain) => chain.parallel([Charge, () => {}])],
  ['a timeout', (chain) => chain.then(Charge, { timeout: '1m' })],
  ['a handler', (chain) => chain.fail().failure(Charge)],
])('stands in within %s', async (_, build) => {
  const charge = stub(Charge, charged)
  const { context } = await organize(build).perform({ cents: 5 }, { replace: [charge] })
  expect({ id: context.chargeId, calls: charge.calls }).toEqual({ id: 'ch_1', calls: [{ cents: 5 }] })
})

test('answers each attempt of a retry, after a wait', async () => {
  const App = Interactor.configure({ store: memoryStore() })
  const Flow = organize((chain) => chain.waitFor('go').then(Charge, { retry: { attempts: 2, delay: 0 } }), App)
  const charge = stub(Charge, () => (charge.calls.length === 1 ? { throws: new Error('down') } : charged))
  const { uid } = await Flow.perform({ cents: 5 }, { replace: [charge] })
  expect((await Flow.resume(uid, 'go', {}, { replace: [charge] })).context.chargeId).toBe('ch_1')
  expect(charge.calls).toHaveLength(2)
})

test('stands in for a named action, and records a mutate key as it came in', async () => {
  class Cart extends Interactor.mutate('cart') {
    static empty = this.action(() => {})
  }
  for (const original of [Cart, Cart.empty]) {
    const cart = stub(original, { output: { cart: [] } })
    const { context } = await organize((chain) => chain.then(Cart.empty)).perform({ cart: [1] }, { replace: [cart] })
    expect({ context, calls: cart.calls }).toEqual({ context: { cart: [] }, calls: [{ cart: [1] }] })
  }
})

test('a class that declares nothing gets every key, and may write any', async () => {
  const whole = stub(Checkout, { output: { any: 1 } })
  expect((await checkout(whole)).context.any).toBe(1)
  expect(whole.calls).toStrictEqual([{ cents: '5', other: 1 }])
})

test.each([
  [{ output: { chargeId: 'c', id: 1 } }, 'no output `id`. Use one of: chargeId'],
  [{ output: { chargeId: 'c', cents: 1 } }, 'no output `cents`'],
  [{ output: {} }, 'lacks `chargeId`'],
  [{ output: 'ch_1' }, '`output` must be an object'],
  [{ failure: 'refused' }, 'no reason `refused`. Use one of: declined, failed, invalid'],
  [{ failure: 'failed', details: {} }, 'Only a reason'],
  [{ failure: 'declined', detail: {} }, 'no option `detail`'],
  [{ chargeId: 'c' }, 'this has { chargeId }'],
  [{ ...charged, failure: 'declined' }, 'this has { output, failure }'],
  [undefined, 'not undefined'],
])('refuses %j at once, and when a function gives it', async (outcome, words) => {
  expect((await caught(() => stub(Charge, outcome))).message).toContain(words)
  expect((await caught(checkout(stub(Charge, () => outcome)))).message).toContain(words)
})

test.each([{ output: { chargeId: 1 } }, { failure: 'declined', details: { why: 1 } }])(
  'a value of the wrong type in %j breaks the contract',
  async (outcome) => {
    expect((await caught(checkout(stub(Charge, outcome)))).code).toBe('contract_broken')
  },
)

test('refuses what is no interactor', async () => {
  expect((await caught(() => stub(() => {}, charged))).code).toBe('bad_argument')
})

test("gives a later step the keys that the class's own steps provide", async () => {
  const Flow = organize(
    (chain) => chain.then(Pay).then(({ chargeId }) => chargeId),
    Interactor.configure({ strict: true }).receive('cents'),
  )
  expect((await Flow.perform({ cents: 5 }, { replace: [stub(Pay, charged)] })).value).toBe('ch_1')
  expect(await caught(() => stub(Pay, { output: { cents: 1 } }))).toMatchObject({ code: 'bad_outcome' })
})
