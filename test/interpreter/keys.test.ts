import { expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { caught, organize, throwing } from '../support/helpers.js'

function recorder() {
  const keys = {}
  const look = (name) => (_, flow) => {
    keys[name] = [...(keys[name] ?? []), flow.idempotencyKey]
  }
  return { keys, look, counts: () => Object.values(keys).map((all) => new Set(all).size) }
}

test('under a retry, what was rolled back has new keys, its rollback too, and the rest keep theirs', async () => {
  const { keys, look, counts } = recorder()
  const Group = organize((chain) => chain.then(look('inside')))
  const Try = organize((chain) =>
    chain
      .then(look('plain'))
      .then(Group, { rollback: look('rollback') })
      .then(throwing('no')),
  )
  await caught(organize((chain) => chain.then(Try, { retry: 3 })).perform())
  expect([Object.keys(keys), counts()]).toEqual([
    ['plain', 'inside', 'rollback'],
    [1, 3, 3],
  ])
})

test('two handlers with one name have a key each', async () => {
  const { look, counts } = recorder()
  await organize((chain) => chain.fail().failure(look('handler')).failure(look('handler'))).perform()
  expect(counts()).toEqual([2])
})

test('keys are the ones that 1.0 gave, so that a step which is repeated across an upgrade is known', async () => {
  const keys = []
  const look = (_, flow) => void keys.push(flow.idempotencyKey)
  class Charge extends Interactor {
    perform() {
      look(this.context, this.flow)
    }
    rollback() {
      look(this.context, this.flow)
    }
  }
  const Flow = organize((chain) =>
    chain
      .then(look)
      .then(look, { rollback: look })
      .each('items', Charge)
      .branch(look, { when: () => true })
      .parallel([look, look])
      .fail()
      .failure(look),
  )
  await Flow.perform({ items: [1] }, { uid: 'a' })
  expect(keys.join(' ')).toBe(
    'a.2tamwsnuwealv a.1ljkokd9od1r4 a.36ml9n1tolt9h a.zpjn1fl1vd44 a.1pq7rdc61am46 a.1upd6ysk1ptpl a.19hikv0t9a6ae a.uvqvb33dbdw7 a.1c234rma3nlhn',
  )
})
