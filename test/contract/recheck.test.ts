import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor } from '../../src/index.js'
import { interactor, organize } from '../support/helpers.js'
import { world } from '../support/stores.js'

const outcomeOf = (call) =>
  call.then(
    ({ value }) => value,
    ({ code }) => code,
  )

describe('a value that its schema changed on entry, and a step in place', () => {
  class Account {
    #balance = 5
    withdraw(amount) {
      this.#balance -= amount
    }
    get isCovered() {
      return this.#balance >= 0
    }
  }

  test('is refused if an instance that it was given breaks the schema', async () => {
    const Order = z.object({
      account: z.instanceof(Account).refine((one) => one.isCovered),
      note: z.string().default(''),
    })
    const withdraw = (amount) =>
      interactor(Interactor.mutate('order', Order), (c) => c.order.account.withdraw(amount) ?? 'done').perform({
        order: { account: new Account() },
      })
    expect({ some: await outcomeOf(withdraw(1)), tooMuch: await outcomeOf(withdraw(9)) }).toEqual({
      some: 'done',
      tooMuch: 'contract_broken',
    })
  })

  test('is refused if a Date that the schema made breaks it', async () => {
    const Base = Interactor.mutate('due', z.coerce.date().max(new Date('2030-01-01')))
    const moveTo = (year) =>
      interactor(Base, (c) => c.due.setUTCFullYear(year) && 'done').perform({ due: '2020-01-01' })
    expect({ soon: await outcomeOf(moveTo(2021)), late: await outcomeOf(moveTo(2099)) }).toEqual({
      soon: 'done',
      late: 'contract_broken',
    })
  })

  test("is refused by a later step's rule across keys", async () => {
    const Stay = z.object({ from: z.coerce.date(), to: z.coerce.date() }).refine(({ from, to }) => from < to)
    const Shift = interactor(Interactor.mutate('from'), (c) => c.from.setUTCFullYear(2099))
    const Book = organize(
      (chain) => chain.then(Shift).then(interactor(Interactor.receive(Stay))),
      Interactor.receive(Stay),
    )
    expect(await outcomeOf(Book.perform({ from: '2020-01-01', to: '2021-01-01' }))).toBe('contract_broken')
  })

  test('is refused if a step had it raw', async () => {
    const Box = z.object({ list: z.array(z.number()), note: z.string().default('') })
    const Push = interactor(Interactor.mutate('box', undefined, { raw: true }), (c) => c.box.list.push('x'))
    const Subject = organize((chain) => chain.then(Push), Interactor.mutate('box', Box))
    expect(await outcomeOf(Subject.perform({ box: { list: [] } }))).toBe('contract_broken')
  })
})

test.each([
  ['refuses', z.string()],
  ['throws on', z.any()],
])('a schema that makes an instance, and %s its own output, keeps the first one', async (_, text) => {
  const Base = Interactor.receive(
    'link',
    text.transform((given) => new URL(given.trim())),
  )
  const seen = []
  const note = (c) => seen.push(c.link)
  await organize((chain) => chain.then(note).then(interactor(Base, note)), Base).perform({
    link: 'https://example.com',
  })
  expect({ count: seen.length, isSame: seen[0] === seen[1] }).toEqual({ count: 2, isSame: true })
})

const cents = z.number().transform((euros) => euros * 100)

test.each([
  ["a key's new limit", ['n', z.number()], ['n', z.number().max(5)], 'contract_broken'],
  ['a new limit', [z.object({ n: cents })], [z.object({ n: z.number().max(5).pipe(cents) })], 'contract_broken'],
  ['a new key', [z.object({ n: cents })], [z.object({ n: cents, unit: z.string() })], 'contract_broken'],
  ['a new default', [z.object({ n: cents })], [z.object({ n: cents, unit: z.string().default('ct') })], '5000 ct'],
])('%s in a shared schema reaches a run that was waiting', async (_, before, after, expected) => {
  const { App } = world()
  const flowOf = (contract) => {
    const Pay = interactor(Interactor.receive(...contract), (c) => Object.values(c).join(' '))
    return organize((chain) => chain.waitFor('go').then(Pay), App.receive(...contract))
  }
  const { uid } = await flowOf(before).perform({ n: 50 })
  expect(await outcomeOf(flowOf(after).resume(uid, 'go'))).toBe(expected)
})
