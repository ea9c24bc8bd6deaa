import { expect, test } from 'vitest'
import { memoryStore } from '../../src/durable/index.js'
import { Interactor } from '../../src/index.js'
import { caught, failing, organize } from '../support/helpers.js'
import { sized } from '../support/size.js'

const DEPTH = sized({ short: 1000, full: 3000 })

/** Classes inside each other, each with a finished step before the next. */
function nested(Base, last, depth = DEPTH) {
  const undone = []
  let Inner = organize(last, Base)
  for (let level = depth; level > 0; level--) {
    const rollback = (_, flow) => void undone.push(flow.env.sign * level)
    Inner = organize((chain) => chain.then(() => {}, { rollback }).then(Inner), Base)
  }
  return { Outer: Inner, undone, lastFirst: Array.from({ length: depth }, (_, index) => depth - index) }
}

const App = Interactor.configure({ env: { sign: 1 } })
const parsing = { '~standard': { version: 1, vendor: 'test', validate: (n) => ({ value: n + 1 }) } }

test.each([
  ['perform', App, {}],
  ['performSync', App, {}],
  ['perform', App.receive('n', parsing), { trace: true }],
  ['perform', App.configure({ middleware: (_, next) => next() }), {}],
])('classes nested past the stack run under %s, and all roll back (%#)', async (call, Base, options) => {
  const { Outer, undone, lastFirst } = nested(Base, (chain) => chain.then(failing))
  const { errors, rollbackErrors } = await Outer[call]({ n: 0 }, options)
  expect([errors.fullMessages, rollbackErrors, undone]).toEqual([['no'], [], lastFirst])
})

test('a wrapper under performSync gets the answer of a deep block', () => {
  const { Outer } = nested(App, (chain) => chain.then(() => 'bottom'), 200)
  const seen = []
  const Root = organize((chain) =>
    chain.around(
      (run) => seen.push(run()),
      (block) => block.parallel([Outer, Outer]),
    ),
  )
  expect([Root.performSync().status, seen]).toEqual(['success', [['bottom', 'bottom']]])
})

test('a stored run waits and rolls back far down', async () => {
  const Stored = App.configure({ store: memoryStore() })
  const { Outer, undone, lastFirst } = nested(Stored, (chain) => chain.waitFor('go').then(failing), 120)
  const { uid } = await Outer.perform()
  expect([(await Outer.resume(uid, 'go')).status, undone]).toEqual(['failure', lastFirst])
})

test('endless recursion is an exception that rolls back', async () => {
  const log = []
  class Endless extends Interactor {
    static perform = this.action(this)
  }
  const Root = organize((chain) => chain.then(() => {}, { rollback: () => log.push('undone') }).then(Endless))
  expect([(await caught(Root.perform())).code, log]).toEqual(['too_deep', ['undone']])
})
