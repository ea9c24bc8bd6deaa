import { describe, expect, test } from 'vitest'
import { memoryStore } from '../../src/durable/index.js'
import { Interactor } from '../../src/index.js'
import { caught, failing, interactor, journal, organize } from '../support/helpers.js'

const App = Interactor.configure({ strict: true })
const giving = (key, value) => interactor(Interactor.provide(key), (c) => Object.assign(c, { [key]: value }))

describe('in strict mode', () => {
  test.each([{}, { store: memoryStore(), save: 'steps' }])(
    'a root drops the params that it does not take in (%#)',
    async (settings) => {
      const Role = interactor(App.receive('role', undefined, { default: 'member' }), (c) => c.role)
      const SignUp = organize(
        (chain) => chain.then(giving('id', 1)).then(Role),
        App.configure(settings).receive('name').provide('id'),
      )
      const { value, context } = await SignUp.perform({ name: 'a', role: 'admin', id: 5, errors: [] })
      expect([value, context]).toEqual(['member', { name: 'a', id: 1 }])
    },
  )

  test('a root with no declarations takes every param', () => {
    expect(interactor(App).performSync({ any: 1 }).context).toEqual({ any: 1 })
  })

  test('an output that was not written is an error, even if an earlier step wrote that key', async () => {
    const { log, note } = journal()
    const Lazy = interactor(App.provide('total').provide('note', undefined, { optional: true }))
    const error = await caught(
      organize((chain) => chain.then(giving('total', 1), { rollback: note('undo') }).then(Lazy)).perform(),
    )
    expect([error.name, error.key, log]).toEqual(['ContractError', 'total', ['undo']])
    expect(interactor(App.provide('note', undefined, { optional: true })).performSync().success).toBe(true)
    expect(interactor(App.provide('total'), failing).performSync().status).toBe('failure')
  })

  test('`provide` lists only keys that the class may write', () => {
    expect(() => organize((chain) => chain.then(() => {}, { provide: ['totl'] }), App.provide('total'))).toThrow(
      "Add .provide('totl')",
    )
  })
})

describe("a chain's own keys", () => {
  const Base = Interactor.receive('id')

  test('can be read by its inline steps, conditions and handlers, and stay read-only', async () => {
    const seen = []
    const look = (c) => seen.push(c.cart.total)
    await organize(
      (chain) =>
        chain
          .then(giving('cart', { total: 5 }))
          .branch(look, { when: look })
          .fail()
          .failure(look),
      Base,
    ).perform()
    expect(seen).toEqual([5, 5, 5])
    const changing = (step) => caught(organize((chain) => chain.then(giving('cart', {})).then(step), Base).perform())
    expect((await changing((c) => Object.assign(c, { cart: 1 }))).message).toMatch(/Declare \.provide\('cart'\)\.$/)
    expect(await changing((c) => Object.assign(c.cart, { n: 1 }))).toBeInstanceOf(TypeError)
  })

  test('are undefined after a branch that was not taken, whatever the caller passed', () => {
    const Subject = organize(
      (chain) => chain.branch(giving('role', 'admin'), { when: () => false }).then((c) => c.role),
      Base,
    )
    expect(Subject.performSync({ role: 'forged' }).value).toBeUndefined()
  })

  test("do not include an outer class's, nor a later step's", () => {
    const Inner = organize((chain) => chain.then((c) => c.total), Base)
    expect(() => organize((chain) => chain.then(giving('total', 1)).then(Inner)).performSync()).toThrow(
      /Declare \.receive\('total'\)\.$/,
    )
    const Early = organize((chain) => chain.then((c) => c.total).then(giving('total', 1)), Base)
    expect(() => Early.performSync()).toThrow('or write it in an earlier step')
  })

  test('are in a spread only in strict mode', () => {
    const spread = (From) =>
      organize((chain) => chain.then(giving('total', 1)).then((c) => ({ ...c })), From).performSync({ id: 2 }).value
    expect([spread(Base), spread(App.receive('id'))]).toEqual([{ id: 2 }, { id: 2, total: 1 }])
  })

  test('are part of the key of a cached inline step, and survive a wait', async () => {
    let next = 0
    const Subject = organize(
      (chain) =>
        chain
          .then(() => ++next, { as: 'n' })
          .waitFor('go')
          .then((c) => c.n, { cache: {} }),
      Base.configure({ store: memoryStore() }),
    )
    for (const n of [1, 2]) expect((await Subject.resume((await Subject.perform()).uid, 'go')).value).toBe(n)
  })
})
