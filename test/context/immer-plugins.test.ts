import { produce } from 'immer'
import { expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { interactor } from '../support/helpers.js'

const plugins = process.env.NI_FLOW_PLUGINS ?? 'none'

function draftsMaps() {
  try {
    return produce(new Map(), (map) => map.set(1, 1)).has(1)
  } catch {
    return false
  }
}

test(`a test file starts with ${plugins} of immer's plugins`, () => {
  expect(draftsMaps()).toBe(plugins === 'all')
})

test("the first draft switches on immer's Map and Set plugin, and a received value does not", () => {
  const read = (Base) => interactor(Base, (c) => c.order.id).performSync({ order: { id: 1 } })
  read(Interactor.receive('order'))
  const afterReceive = draftsMaps()
  read(Interactor.mutate('order'))
  expect({ afterReceive, afterMutate: draftsMaps() }).toEqual({ afterReceive: plugins === 'all', afterMutate: true })
})
