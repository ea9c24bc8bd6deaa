import { describe, expect, test } from 'vitest'
import { AccessError, Interactor, type } from '../../src/index.js'
import { caught, failing, interactor, organize, pause, reporting, undoable } from '../support/helpers.js'

class Charge extends Interactor.receive('cents').provide('id', (id) => typeof id === 'string') {
  static refund = this.action((c) => Object.assign(c, { id: 'refunded' }))
  async perform() {
    await pause()
    this.context.id = 'real'
  }
  rollback() {
    this.context.id = 'undone'
  }
}
const Deep = organize((chain) => chain.then(organize((inner) => inner.then(Charge, { retry: 2 }))), reporting().App)
const fake = (c) => {
  c.id = `fake ${c.cents}`
}
const idOf = async (Subject, ...replace) => (await Subject.perform({ cents: 5 }, { replace })).context.id

test('a step two levels down is replaced for one call, while another runs unreplaced', async () => {
  expect(await Promise.all([idOf(Deep, [Charge, fake]), idOf(Deep)])).toEqual(['fake 5', 'real'])
})

test.each([
  ['function', (body) => body],
  ['class', (body) => interactor(Interactor, body)],
])("a stand-in %s is held to the original's declarations", async (_, make) => {
  expect(await idOf(Deep, [Charge, make(fake)])).toBe('fake 5')
  expect(await caught(idOf(Deep, [Charge, make((c) => c.other)]))).toBeInstanceOf(AccessError)
  expect((await caught(idOf(Deep, [Charge, make(() => {})]))).code).toBe('contract_broken')
})

test("the original's rollback does not run, and a stand-in's does", async () => {
  const log = []
  const Failing = organize((chain) => chain.then(Charge).fail())
  expect(await idOf(Failing, [Charge, fake])).toBe('fake 5')
  await idOf(Failing, [Charge, undoable(log, 'fake', fake)])
  expect(log).toEqual(['fake', 'undo fake'])
})

test('a class stands for all its actions, and an action for itself', async () => {
  const Refund = organize((chain) => chain.then(Charge.refund))
  const ids = [idOf(Refund, [Charge, fake]), idOf(Refund, [Charge.refund, fake]), idOf(Deep, [Charge.refund, fake])]
  expect(await Promise.all(ids)).toEqual(['fake 5', 'fake 5', 'real'])
})

test('an inline step can be replaced, and a stand-in can use the original', async () => {
  expect(
    await idOf(
      organize((chain) => chain.then(failing)),
      [failing, fake],
    ),
  ).toBe('fake 5')
  const Spy = organize((chain) => chain.then(Charge).then((c) => Object.assign(c, { id: `${c.id}!` })))
  expect(await idOf(Deep, [Charge, Spy])).toBe('real!')
})

test.each([[[Charge, fake]], [[[Charge]]], [[[undefined, fake]]]])('a malformed list is refused', async (replace) => {
  expect((await caught(Deep.perform({}, { replace }))).message).toContain('[original, standIn]')
})

describe('a class that is derived from the original', () => {
  const flowOf = (step) => organize((chain) => chain.then(step), reporting().App)

  test.each([
    ['configure', Charge.configure({ env: { bank: 'live' } })],
    ['two calls', Charge.configure({}).failsWith('declined')],
  ])('by %s is replaced too', async (_, Derived) => {
    expect(await idOf(flowOf(Derived), [Charge, fake])).toBe('fake 5')
  })

  test('by `extends` is another class', async () => {
    expect(await idOf(flowOf(class extends Charge {}), [Charge, fake])).toBe('real')
  })

  test('keeps a stand-in of its own, and can be part of the stand-in', async () => {
    const Live = Charge.configure({})
    const Spy = organize((chain) => chain.then(Live).then((c) => Object.assign(c, { id: `${c.id}!` })))
    const own = await idOf(flowOf(Live), [Charge, Spy], [Live, fake])
    expect({ own, inside: await idOf(Deep, [Charge, Spy]) }).toEqual({ own: 'fake 5', inside: 'real!' })
  })
})

describe('a stand-in that can never run', () => {
  const isDue = () => true
  const undo = () => {}
  const Inner = interactor(Interactor)
  const reportsOf = async (...replace) => {
    const { App, reported } = reporting()
    const Subject = organize((chain) => chain.branch(Charge, { when: isDue, otherwise: failing, rollback: undo }), App)
    await idOf(Subject, ...replace)
    return reported.map(({ code, message }) => `${code}: ${/names (.*?),/.exec(message)[1]}`)
  }

  test('is reported, also for a condition, which is no step', async () => {
    expect(await reportsOf([Inner, fake], [isDue, () => false])).toEqual([
      'unused_stand_in: Subject',
      'unused_stand_in: isDue',
    ])
  })

  test('is not one whose step was not reached, or is inside another stand-in', async () => {
    const Outer = organize((chain) => chain.then(Inner))
    expect(await reportsOf([failing, fake], [undo, fake], [Charge, Outer], [Inner, fake])).toEqual([])
  })
})

describe('services', () => {
  const Pay = interactor(Interactor.dependsOn({ bank: type() }), (_, { env }) => `real ${env.bank}`)
  const Order = organize((chain) => chain.then(Pay))
  const Fake = interactor(Interactor.dependsOn({ ledger: type() }), (_, { env }) => `fake ${env.ledger}`)
  const answerOf = async (Subject, standIn, env) =>
    (await Subject.perform({}, { replace: [[Pay, standIn]], env })).value

  test("are the stand-in's, and not the original's", async () => {
    expect(await answerOf(Order, () => 'function')).toBe('function')
    expect(await answerOf(Order, Fake, { ledger: 'given' })).toBe('fake given')
    expect((await caught(answerOf(Order, Fake, { bank: 'b' }))).code).toBe('missing_service')
  })

  test.each([
    ['a step', Order],
    ['the root', Pay.configure({ env: { ledger: 'live' } })],
  ])("come from the stand-in's own configure, in the place of %s", async (_, Subject) => {
    expect(await answerOf(Subject, Fake.configure({ env: { ledger: 'own' } }))).toBe('fake own')
  })

  test('of the original are asked for when the stand-in runs it', async () => {
    const Spy = organize((chain) => chain.then(Pay))
    expect((await caught(answerOf(Order, Spy))).code).toBe('missing_service')
  })
})
