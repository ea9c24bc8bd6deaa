import { expect, test } from 'vitest'
import { memoryStore } from '../../src/durable/index.js'
import { Interactor } from '../../src/index.js'
import { failing, interactor, organize } from '../support/helpers.js'

const Keys = Interactor.receive('id').provide('user')
const Find = interactor(Keys, failing)
const PARAMS = { id: 'order', buyerId: 7, user: 'clerk', shop: 'north' }
const MAPS = { receive: { id: 'buyerId' }, provide: { user: 'buyer' } }

const guest = (c) => Object.assign(c, { user: `guest ${c.id}` })
const Guest = interactor(Keys, guest)

const contextAfter = (options) => organize((chain) => chain.isolate(Find, options)).performSync(PARAMS).context

test.each([
  ['a class', Guest],
  ['{ with }', { with: Guest }],
  ['an action', Keys.action(guest)],
  [
    'a class whose step declares nothing',
    organize((chain) => chain.then(interactor(Interactor, guest)), Interactor.provide('user')),
  ],
  ['a class whose step has them', organize((chain) => chain.then(Guest), Interactor.provide('user'))],
])("a fallback with the isolated step's keys gets its maps, as %s", (_, recover) => {
  expect(contextAfter({ ...MAPS, recover })).toEqual({ ...PARAMS, buyer: 'guest 7' })
})

test('its other keys cross under their own names', () => {
  const Local = interactor(Keys.receive('shop').provide('note'), (c) => Object.assign(c, { user: c.id, note: c.shop }))
  expect(contextAfter({ ...MAPS, recover: Local })).toEqual({ ...PARAMS, buyer: 7, note: 'north' })
})

test('a map of the inputs alone counts too', () => {
  expect(contextAfter({ receive: MAPS.receive, provide: ['user'], recover: Guest }).user).toBe('guest 7')
})

const outer = (c) => Object.assign(c, { buyer: `${c.id} of ${c.buyerId}` })

test.each([
  ['a function', outer],
  ['a class', interactor(Interactor.receive('id').receive('buyerId').provide('buyer'), outer)],
  ['a class with no declarations', interactor(Interactor, outer)],
])('a fallback that is written for the outer keys has those, as %s', (_, recover) => {
  expect(contextAfter({ ...MAPS, recover })).toEqual({ ...PARAMS, buyer: 'order of 7' })
})

test('its rollback sees its own keys after a wait, and cannot touch the outer key of that name', async () => {
  const seen = []
  class Undoable extends Guest {
    rollback() {
      seen.push(this.context.user)
      this.context.user = 'undone'
    }
  }
  const Subject = organize(
    (chain) => chain.isolate(Find, { ...MAPS, recover: Undoable }).waitFor('go'),
    Interactor.configure({ store: memoryStore() }),
  )
  const { context } = await Subject.cancelRun((await Subject.perform(PARAMS)).uid)
  expect({ seen, user: context.user }).toEqual({ seen: ['guest 7'], user: 'clerk' })
})
