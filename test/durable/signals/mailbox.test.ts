import { expect, test } from 'vitest'
import { caught, organize } from '../../support/helpers.js'
import { world } from '../../support/stores.js'

const provide = { n: undefined }
const numbers = Array.from({ length: 200 }, (_, n) => n)

test('a long queue is used in order, each signal once, and every deliveryId is still known', async () => {
  const Vote = organize((chain) => chain.waitFor('vote', { provide }).then((c) => c.votes.push(c.n)))
  const Flow = world().flow((chain) =>
    chain.waitFor('open').repeat(Vote, { times: 100 }).waitFor('more').repeat(Vote, { times: 101 }),
  )
  const { uid } = await Flow.perform({ votes: [] })
  const vote = async (n) => (await Flow.resume(uid, 'vote', { n }, { deliveryId: `id-${n}` })).delivery
  for (const n of numbers) await vote(n)
  for (const signal of ['open', 'more']) await Flow.resume(uid, signal)
  for (const n of [0, 99, 199]) expect(await vote(n)).toBe('late')
  expect({ ...(await Flow.findRun(uid)) }).toMatchObject({ waitingFor: ['vote'], context: { votes: numbers } })
})

test('a deliveryId that did not count may come again, however long ago it came', async () => {
  const Flow = world().flow((chain) =>
    chain
      .waitFor('open')
      .waitFor(['vote', (c) => c.n < 0], { provide })
      .waitFor('vote', { provide }),
  )
  const { uid } = await Flow.perform()
  const vote = (n, id) => Flow.resume(uid, 'vote', { n }, { deliveryId: `id-${id}` })
  for (const n of numbers) await vote(n, n)
  await Flow.resume(uid, 'open')
  expect([(await vote(-1, 3)).delivery, (await vote(-1, 3)).delivery]).toEqual(['applied', 'late'])
})

test('a full mailbox refuses early signals until it has room, and takes the awaited one and a cancel', async () => {
  const Flow = world({ maxBytes: 5000 }).flow((chain) =>
    chain.waitFor('a', { provide }).waitFor('b', { provide }).waitFor('c').waitFor('b', { provide }),
  )
  const { uid } = await Flow.perform()
  const send = (signal) => Flow.resume(uid, signal, { n: 'x'.repeat(2000) })
  for (const _ of [1, 2]) await send('b')
  expect((await caught(send('b'))).code).toBe('too_large')
  expect([(await send('a')).delivery, (await send('b')).delivery, (await caught(send('b'))).code]).toEqual([
    'applied',
    'queued',
    'too_large',
  ])
  expect((await Flow.cancelRun(uid)).status).toBe('cancelled')
})
