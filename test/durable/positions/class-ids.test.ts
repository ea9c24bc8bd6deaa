import { expect, test } from 'vitest'
import { caught, organize } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

const as = (name, uniqueId, Class) =>
  Object.defineProperty(uniqueId ? Object.assign(Class, { uniqueId }) : Class, 'name', { value: name })

/** One build of a flow, in which the classes have these names. */
function build({ flow, note, undo, App }, [root, pay, sign], ids = ['pay', 'sign']) {
  const [charge, refund] = [note('charge'), note('refund')]
  class Pay extends App {
    perform() {
      return charge(this.context, this.flow)
    }
    rollback() {
      return refund(this.context, this.flow)
    }
  }
  const Sign = as(
    sign,
    ids[1],
    organize((chain) => chain.waitFor('signed').then(note('file'))),
  )
  const Flow = flow((chain) =>
    chain
      .then(as(pay, ids[0], Pay))
      .repeat(Sign, { times: 1, ...undo('sign') })
      .branch(Sign, { when: () => true })
      .fail(),
  )
  return as(root, 'order', Flow)
}

test.each([
  ['other names', ['x', 'y', 'z']],
  ["each other's names", ['c', 'a', 'b']],
  ['one name', ['t', 't', 't']],
])('a run goes on, with its keys and rollbacks, in a build whose classes have %s', async (_, names) => {
  const here = mortal()
  const [before, after] = [build(here, ['a', 'b', 'c']), build(here, names)]
  await here.crashAt('charge', () => start(before))
  await start(after)
  await here.crashAt('file', () => before.resume('a', 'signed'))
  await start(after)
  await here.crashAt('refund', () => before.resume('a', 'signed'))
  expect(await start(after)).toMatchObject({ status: 'failure', rollbackErrors: [], inDoubt: [] })
  expect(here.log).toEqual(['charge', 'charge', 'file', 'file', 'file', 'undo sign', 'refund', 'refund'])
  expect(['charge', 'file', 'refund'].map((name) => new Set(here.keys[name]).size)).toEqual([1, 2, 1])
})

test('a run that was saved under the name of a class goes on when that gains an id, and then under any name', async () => {
  const here = mortal()
  await start(build(here, ['Order', 'Pay', 'Sign'], []))
  await build(here, ['Order', 'Pay', 'Sign']).resume('a', 'signed')
  expect(await build(here, ['x', 'y', 'z']).resume('a', 'signed')).toMatchObject({
    status: 'failure',
    rollbackErrors: [],
  })
  expect(here.log).toEqual(['charge', 'file', 'file', 'undo sign', 'refund'])
})

test('a class with another id is another step, although it has the same name', async () => {
  const here = mortal()
  await start(build(here, ['a', 'b', 'c']))
  expect((await caught(build(here, ['a', 'b', 'c'], ['pay', 'other']).resume('a', 'signed'))).code).toBe('flow_changed')
})
