import { expect, test } from 'vitest'
import { memoryStore } from '../../../src/durable/index.js'
import { Interactor } from '../../../src/index.js'
import { caught, organize, pause } from '../../support/helpers.js'

function* counting(log, last = Infinity) {
  try {
    for (let item = 1; item <= last; item++) yield item
    throw new Error('The cursor broke')
  } finally {
    log.push('closed')
  }
}

const Stored = Interactor.configure({ store: memoryStore(), save: 'steps', onError() {} })

test.each([
  [1, Interactor],
  [3, Interactor],
  [1, Stored],
])('an endless iterable is read %i at a time, and closed when an item fails', async (concurrency, Base) => {
  const log = []
  const step = async ({ item }, flow) => {
    log.push(item)
    if (item === 3) return flow.fail('no')
    await pause(5)
  }
  const items = () => counting(log)
  const Subject = organize((chain) => chain.then(items, { as: 'items' }).each('items', step, { concurrency }), Base)
  expect([(await Subject.perform()).status, log]).toEqual(['failure', [1, 2, 3, 'closed']])
})

test.each([1, 2])('an iterator that throws is an exception, and the finished items roll back', async (concurrency) => {
  const log = []
  const options = { concurrency, rollback: ({ item }) => log.push(-item) }
  const Subject = organize((chain) => chain.each('items', () => {}, options))
  expect((await caught(Subject.perform({ items: counting(log, 2) }))).message).toBe('The cursor broke')
  expect(log).toEqual(['closed', -2, -1])
})

test('a loop with a wait refuses an endless iterable, since it must save the items', async () => {
  const Wait = organize((chain) => chain.waitFor('go'))
  const Subject = organize((chain) => chain.then(() => counting([]), { as: 'items' }).each('items', Wait), Stored)
  expect((await caught(Subject.perform())).message).toMatch(/over 1000000 items.*\.repeat\(\)/)
})

test('a generator may fill one buffer again and again', () => {
  function* batches(batch = { ids: [] }) {
    for (const id of [1, 2, 3]) yield Object.assign(batch.ids, [id]) && batch
  }
  const seen = []
  organize(
    (chain) => chain.each('items', ({ item }) => seen.push(...item.ids)),
    Interactor.receive('items'),
  ).performSync({ items: batches() })
  expect(seen).toEqual([1, 2, 3])
})

test('a second attempt does not go on with what is left of an iterator', async () => {
  const Loop = organize((chain) => chain.each('items', ({ item }) => item === 2 && expect.unreachable()))
  const error = await caught(organize((chain) => chain.then(Loop, { retry: 2 })).perform({ items: [1, 2, 3].values() }))
  expect(error.message).toContain('an iterator that a loop has used already')
})
