import { expect, test } from 'vitest'
import { z } from 'zod'
import { interactor } from '../../support/helpers.js'
import { world } from '../../support/stores.js'

test("an object schema's input does not get past the codec of its key, and is not parsed twice", async () => {
  const vault = []
  const codec = { name: 'card', key: 'card', store: (card) => vault.push(card) - 1, fetch: (index) => vault[index] }
  const { App, flow, stored } = world({ codecs: [codec] })
  const Payment = z.object({ card: z.string().transform((card) => `<${card}>`), cents: z.number() })
  const Charge = interactor(App.receive(Payment), ({ card, cents }) => `${card} ${cents}`)
  const addFee = interactor(App.mutate('cents'), (context) => void context.cents++)
  const Pay = flow(
    (chain) => chain.waitFor('go').then(addFee).then(Charge).then(addFee).then(Charge),
    App.receive(Payment),
  )
  await Pay.perform({ card: 'SECRET', cents: 1 }, { uid: 'a' })
  expect((await stored('a')).state).not.toContain('SECRET')
  expect((await Pay.resume('a', 'go')).value).toBe('<SECRET> 3')
})
