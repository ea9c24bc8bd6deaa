import { expect, test } from 'vitest'
import { z } from 'zod'
import { memoryStore } from '../../src/durable/index.js'
import { FailureError, Interactor, type } from '../../src/index.js'
import { fakeResult } from '../../src/testing/index.js'
import { caught, interactor, organize, throwing } from '../support/helpers.js'

const never = throwing(new Error('Code of the class ran'))
const Mail = interactor(Interactor.failsWith('bounced', type(), { key: 'email' }), never)

class SignUp extends Interactor.configure({ strict: true, store: memoryStore(), middleware: [never] })
  .dependsOn({ db: type() })
  .receive(z.object({ email: z.string() }))
  .mutate('tries', z.number())
  .provide('user', z.object({ id: z.number() }), { onViolation: 'fail' })
  .provide('tags', type(), { default: [] })
  .failsWith('taken') {
  static perform = this.action(Mail).waitFor('confirmed')
  beforeAction = never
}

test('a success has a parsed output, destructures, and runs nothing of the class', () => {
  const user = { id: 1, hash: 'secret' }
  const result = fakeResult(SignUp, { output: { user, tries: 2 } })
  expect(result.toPlain()).toEqual({ success: true, status: 'success', output: { user: { id: 1 }, tags: [] } })
  expect(result.context).toEqual({ user, tries: 2, tags: [] })
  expect(result.slice(1)).toEqual([user, []])
})

test('equals the result of a call with that outcome', async () => {
  const Find = interactor(Interactor.failsWith('gone', type()), (_, flow) => flow.failWith('gone', { id: 1 }))
  const [fake, real] = [fakeResult(Find, { failure: 'gone', details: { id: 1 } }), await Find.perform()]
  expect({ ...fake }).toEqual({ ...real })
  expect(Object.getPrototypeOf(fake)).toBe(Object.getPrototypeOf(real))
})

test.each([
  ['taken', { base: ['taken'] }],
  ['bounced', { email: ['bounced'] }],
  ['failed', {}],
  ['invalid', {}],
])('fails as %s, also from inside a step', async (code, errors) => {
  const result = fakeResult(SignUp, { failure: code })
  const outer = await organize((chain) => chain.then(throwing(new FailureError('SignUp', result)))).perform()
  for (const one of [result, outer]) {
    expect(one.toPlain()).toEqual({ success: false, status: 'failure', code, errors })
    expect(one.invalid).toBe(code === 'invalid')
  }
})

test('{ throws } is a failure that has rescued the exception', () => {
  const throws = new Error('down')
  const { failure, error } = fakeResult(SignUp.perform, { throws })
  expect(failure.code).toBe('failed')
  expect(error).toBe(throws)
})

test.each([
  [{ output: { user: { id: 'one' } } }, 'contract_broken'],
  [{ output: { user: { id: 1 }, tries: 'two' } }, 'contract_broken'],
  [{ output: { user: { id: 1 }, email: 'a' } }, 'bad_outcome'],
  [{ failure: 'gone' }, 'bad_outcome'],
  [() => ({ failure: 'taken' }), 'bad_outcome'],
])('refuses %j', async (outcome, code) => {
  expect((await caught(() => fakeResult(SignUp, outcome))).code).toBe(code)
})

test('says what to do about an async contract', async () => {
  const Slow = interactor(Interactor.provide('n', async () => true))
  expect((await caught(() => fakeResult(Slow, { output: { n: 1 } }))).message).toContain('replace: [stub(')
})

test("has the inputs that it is given, and the keys of the class's steps", async () => {
  class Find extends Interactor.provide('id') {
    perform() {}
  }
  class Wrap extends Interactor.configure({ strict: true }).receive('name') {
    static perform = this.action(Find)
  }
  const { context, output } = fakeResult(Wrap, { output: { id: 1 } }, { name: 'Ann' })
  expect({ context, output }).toEqual({ context: { name: 'Ann', id: 1 }, output: {} })
  expect((await caught(() => fakeResult(Wrap, { output: { id: 1 } }, 'Ann'))).code).toBe('bad_argument')
})
