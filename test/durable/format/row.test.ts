import { expect, test } from 'vitest'
import { caught, throwing } from '../../support/helpers.js'
import { world } from '../../support/stores.js'

const changing = (part, change) => (row) => {
  const parsed = JSON.parse(row[part])
  change(parsed)
  return { [part]: JSON.stringify(parsed) }
}

test.each([
  ['no action', changing('state', ({ head }) => delete head.action)],
  ['no place', changing('state', ({ head }) => delete head.place)],
  ['a place with no name', changing('state', ({ head }) => delete head.place[0].name)],
  ['no wait', changing('state', ({ head }) => delete head.wait)],
  ['no format', changing('state', (state) => delete state.format)],
  ['no context', changing('state', (state) => delete state.journal.at(-1).root)],
  ['no version of its context', changing('state', ({ journal }) => delete journal.at(-1).now)],
  ['no journal', changing('state', (state) => delete state.journal)],
  ['an entry of no known type', changing('state', ({ journal }) => journal.unshift({ type: 'other' }))],
  ['a page that is missing', changing('state', ({ head }) => Object.assign(head, { pages: { first: 0, next: 1 } }))],
  ['no token', changing('mailbox', (mailbox) => delete mailbox.token)],
  ['a letter that is none', changing('mailbox', ({ letters }) => letters.push(1))],
  ['no list of deliveries', changing('mailbox', (mailbox) => delete mailbox.seen)],
])('a waiting run with %s is damaged', async (_, damage) => {
  const { flow, edit } = world()
  const Flow = flow((chain) => chain.waitFor('go'))
  const { uid } = await Flow.perform()
  await edit(uid, damage)
  expect((await caught(Flow.findRun(uid))).code).toBe('corrupt_run')
})

test.each([
  ['boom', 'Error: boom'],
  [{ password: 'hunter2' }, 'Error: A value of type object was thrown'],
])('a thrown %j is stored as an error', async (thrown, text) => {
  const Flow = world().flow((chain) => chain.checkpoint().then(throwing(thrown)))
  await caught(Flow.perform({}, { uid: 'a' }))
  expect(String((await Flow.findRun('a')).error)).toBe(text)
})

test('findRun gives the same result as the call that ended the run', async () => {
  const Flow = world().flow((chain) => chain.checkpoint().then(() => 7))
  const result = await Flow.perform({ id: 1 })
  expect((await Flow.findRun(result.uid)).toJSON()).toEqual(result.toJSON())
})
