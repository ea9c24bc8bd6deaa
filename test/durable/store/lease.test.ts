import { expect, test } from 'vitest'
import { caught, journal, undoable } from '../../support/helpers.js'
import { tapped, world } from '../../support/stores.js'

test.each([
  ['a higher token', ({ mailbox }) => ({ mailbox: mailbox.replace('"token":1', '"token":2') })],
  ['another state', ({ state }) => ({ state: `${state} ` })],
])('a holder that finds %s in its row saves nothing, and runs no handler', async (_, change) => {
  const { flow, edit, stored } = world()
  const { log, note } = journal()
  const Flow = flow((chain) =>
    chain
      .then(undoable(log, 'A'))
      .then((_, { uid }) => edit(uid, change))
      .checkpoint()
      .then(note('B'))
      .failure(note('handler')),
  )
  expect(await caught(Flow.perform({}, { uid: 'a' }))).toMatchObject({
    code: 'lease_lost',
    message: expect.stringContaining('the run a.'),
  })
  expect([log, JSON.parse((await stored('a')).state).head.place]).toEqual([['A'], undefined])
})

test('the token goes up with each holder, and a run that nobody disturbs is read once', async () => {
  const { flow, taps, backend } = tapped()
  const Flow = flow((chain) => chain.waitFor('go').checkpoint())
  let reads = 0
  taps.read = (proceed) => ++reads && proceed()
  const { uid } = await Flow.perform()
  await Flow.resume(uid, 'go')
  expect([reads, JSON.parse((await backend.read(uid)).mailbox).token]).toEqual([1, 2])
})
