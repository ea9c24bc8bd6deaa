import { expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { caught } from '../support/helpers.js'

const Strict = Interactor.configure({ strict: true })

class Order extends Strict.receive('id').provide('total') {
  static perform = this.action((c) => Object.assign(c, { total: c.id * 2 }), { provide: ['total'] })
}

const setRef = (c) => Object.assign(c, { ref: `R${c.total}` })

test.each([
  ['a step', (chain) => chain.then(setRef, { provide: ['ref'] })],
  ['a method', (chain) => chain.then('setRef', { provide: ['ref'] })],
  ['a later step', (chain) => chain.then(() => {}).then(setRef, { provide: ['ref'] })],
  ['a block', (chain) => chain.branch('ref', { when: 'isDue' }, (block) => block.then(setRef, { provide: ['ref'] }))],
])("a subclass writes its own output in %s that it adds to its parent's chain", async (_, extend) => {
  class Tracked extends Order.provide('ref') {
    static perform = extend(super.perform)
    isDue() {
      return true
    }
    setRef() {
      setRef(this.context)
    }
  }
  expect((await Tracked.perform({ id: 2 })).context).toEqual({ id: 2, total: 4, ref: 'R4' })
})

test('a subclass may store a value under a key that only it mutates', async () => {
  class Renumbered extends Order.mutate('id') {
    static perform = super.perform.then(() => 9, { as: 'id' })
  }
  expect((await Renumbered.perform({ id: 2 })).context.id).toBe(9)
})

test.each([
  ['bad_key', (chain) => chain.then(setRef, { provide: ['ref'] })],
  ['bad_key', (chain) => chain.then(setRef, { as: 'id' })],
  [
    'unknown_method',
    (chain) =>
      chain.around(
        (run) => run(),
        (block) => block.then('setRef'),
      ),
  ],
])('what the subclass lacks too is refused with %s before any step runs', async (code, extend) => {
  class Slip extends Order {
    static perform = extend(super.perform)
  }
  expect(await caught(Slip.perform({ id: 2 }))).toMatchObject({ name: 'DefinitionError', code })
  expect((await caught(() => Interactor.action(Slip))).code).toBe(code)
})

test('apart from its subclass, such a chain says what to write', async () => {
  class Tracked extends Order.provide('ref') {
    static perform = super.perform.then(setRef, { provide: ['ref'] })
  }
  expect((await caught(() => Interactor.action(Tracked.perform))).message).toContain('use the subclass as the step')
})

test("a strict class with an unrelated class's chain takes that one's params too, and no others", async () => {
  class Noted extends Strict.receive('note') {
    static perform = Order.perform.then(() => {})
  }
  class Again extends Strict.receive('other') {
    static perform = Noted.perform
  }
  const params = { id: 2, note: 'n', total: 99, admin: true }
  expect((await Noted.perform(params)).context).toEqual({ id: 2, note: 'n', total: 4 })
  expect((await Again.perform(params)).context).toEqual({ id: 2, total: 4 })
})

test("the parent's chain may have no step", async () => {
  class Base extends Interactor {
    static perform = this.action()
  }
  class Sub extends Base {
    static perform = super.perform.then('answer')
    answer() {
      return 42
    }
  }
  expect((await Sub.perform()).value).toBe(42)
})

test('if that class declares nothing, only what its steps must have is taken', async () => {
  const Grant = Interactor.receive('total').receive('admin', undefined, { optional: true })
  class Noted extends Strict.receive('note') {
    static perform = class extends Interactor {}.action(Order).then(Grant.action(() => {}))
  }
  const { context } = await Noted.perform({ id: 2, note: 'n', total: 99, admin: true, other: 1 })
  expect(context).toEqual({ id: 2, note: 'n', total: 4 })
})
