import { expect, test } from 'vitest'
import { z } from 'zod'
import { memoryStore } from '../../src/durable/index.js'
import { Interactor, present, type } from '../../src/index.js'
import { validate } from '../../src/schema/index.js'
import { caught, interactor, organize } from '../support/helpers.js'

const summary = async (...args) => {
  const { valid, errors } = await validate(...args)
  return { valid, errors: errors.toJSON() }
}

function signUp(log) {
  const middleware = [() => log.push('middleware')]
  class SignUp extends Interactor.configure({ middleware, strict: true })
    .receive('email', z.string().trim())
    .provide('id') {
    beforeAction(action) {
      log.push(`before ${action}`)
    }
    async validate() {
      log.push(`validate ${this.context.email}`)
      if (this.context.email === 'taken') this.context.errors.add('email', 'is taken')
    }
  }
  for (const name of ['perform', 'rollback', 'afterAction', 'onSuccess', 'onFailure'])
    SignUp.prototype[name] = () => log.push(name)
  return SignUp
}

test('it runs the contracts, beforeAction and validate(), and nothing else', async () => {
  const log = []
  const SignUp = signUp(log)
  expect(await summary(SignUp, { email: ' new ' })).toEqual({ valid: true, errors: {} })
  expect(await summary(SignUp, { email: 'taken' })).toEqual({ valid: false, errors: { email: ['is taken'] } })
  expect(log).toEqual(['before perform', 'validate new', 'before perform', 'validate taken'])
})

test('a broken contract is an error, even where a call would throw, and no hook sees its value', async () => {
  const log = []
  const { valid, errors } = await summary(signUp(log).receive('name', present()), { email: 1 })
  expect({ valid, keys: Object.keys(errors), log }).toEqual({ valid: false, keys: ['email', 'name'], log: [] })
})

test("an error has its library's code", async () => {
  const { errors } = await validate(interactor(Interactor.receive('age', z.int().min(18))), { age: 1 })
  expect(errors.details).toMatchObject([{ key: 'age', code: 'too_small', issue: { minimum: 18 } }])
})

test('it leaves the class as it was', async () => {
  const Greet = interactor(Interactor.receive('name', present()))
  await validate(Greet, {})
  expect((await caught(Greet.perform({}))).name).toBe('ContractError')
})

test('it stores nothing, and needs no store', async () => {
  const waiting = (Base) => organize((chain) => chain.waitFor('paid'), Base.receive('id', String))
  const Stored = waiting(Interactor.configure({ store: memoryStore(), save: 'steps' }))
  expect((await validate(Stored, { id: 'a' })).valid).toBe(true)
  expect((await Stored.listRuns()).runs).toEqual([])
  expect((await validate(waiting(Interactor), { id: 'a' })).valid).toBe(true)
})

test("a hook's changes do not reach the caller", async () => {
  class Add extends Interactor.mutate('list') {
    beforeAction() {
      this.context.list.push(1)
    }
    validate() {
      if (this.context.list.length !== 1) this.flow.fail()
    }
    perform() {}
  }
  const list = []
  expect({ valid: (await validate(Add, { list })).valid, list }).toEqual({ valid: true, list: [] })
})

test.each([
  [null, { base: ['must be an object'] }],
  [[], { base: ['must be an object'] }],
  [{ name: 'a', json: '1', errors: [] }, { errors: ['is a reserved key'] }],
  [{ json: '{' }, { name: ['is invalid'], json: ['is invalid'] }],
])('the params %j are invalid, and no exception', async (params, errors) => {
  const Base = Interactor.receive({
    name: (name) => name.trim(),
    json: z.string().transform((text) => JSON.parse(text)),
  })
  expect(await summary(interactor(Base), params)).toEqual({ valid: false, errors })
})

test('a fault of a lookup or of a hook is an exception', async () => {
  const [down, unreachable] = [new Error('down'), new TypeError('fetch failed')]
  const throwDown = () => {
    throw down
  }
  class Hooked extends Interactor {
    validate = throwDown
    perform() {}
  }
  expect(await caught(validate(interactor(Interactor.receive('id', throwDown))))).toBe(down)
  expect(await caught(validate(interactor(Interactor.receive('id', () => Promise.reject(unreachable)))))).toBe(
    unreachable,
  )
  expect(await caught(validate(Hooked))).toBe(down)
})

test.each([
  ['fail', false],
  ['cancel', false],
  ['terminate', false],
  ['succeed', true],
])('after flow.%s() in beforeAction, valid is %s', async (verb, valid) => {
  class Early extends Interactor {
    beforeAction() {
      this.flow[verb]()
    }
    validate() {
      expect.unreachable()
    }
    perform() {}
  }
  expect((await validate(Early)).valid).toBe(valid)
})

test('only a class with a hook needs services, and then only its own', async () => {
  const Step = interactor(Interactor.dependsOn({ mailer: type() }))
  const Plain = organize((chain) => chain.then(Step), Interactor.dependsOn({ taken: type() }).receive('name'))
  class Hooked extends Plain {
    validate() {
      this.flow.signal.throwIfAborted()
      if (this.flow.env.taken.includes(this.context.name)) this.flow.fail('Taken')
    }
  }
  const env = { taken: ['a'] }
  expect((await validate(Plain, { name: 'a' })).valid).toBe(true)
  expect((await caught(validate(Hooked, { name: 'a' }))).code).toBe('missing_service')
  expect(await summary(Hooked, { name: 'a' }, { env })).toEqual({ valid: false, errors: { base: ['Taken'] } })
  expect((await validate(Hooked.configure({ env }), { name: 'b' })).valid).toBe(true)
  expect((await validate(Hooked, { name: 'b' }, { env, signal: AbortSignal.abort() })).valid).toBe(false)
})

test('the chain of an unrelated class brings its contracts and hooks', async () => {
  const log = []
  class Find extends Interactor.receive('id', z.string().transform(Number)) {
    validate(action) {
      log.push(`Find ${action} ${typeof this.context.id}`)
    }
    perform() {}
  }
  class Account extends Interactor {
    static show = Find.perform.then(() => {})
    validate(action) {
      log.push(`Account ${action}`)
    }
  }
  await Account.show({ id: '1' })
  const ofTheRun = log.splice(0)
  expect((await validate(Account, { id: '1' }, { action: 'show' })).valid).toBe(true)
  expect(log).toEqual(ofTheRun)
  expect(log).toHaveLength(2)
  expect((await validate(Account, { id: 1 }, { action: 'show' })).valid).toBe(false)
})

test('an option of a run that it has no use for is refused', async () => {
  expect((await caught(validate(interactor(Interactor), {}, { uid: 'a' }))).code).toBe('bad_option')
})
