import { inspect } from 'node:util'
import { type as ark } from 'arktype'
import * as v from 'valibot'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { Interactor, type } from '../../src/index.js'
import { caught, failing, interactor, organize } from '../support/helpers.js'

const row = () => ({ id: 1, hash: 'secret' })
const write = (context) => (context.user = row())
const User = z.object({ id: z.number() })
const AsyncUser = User.refine(async () => true)
const Cents = z.number().transform((euros) => euros * 100)

test('has the provide keys and no others, and leaves the context and the destructuring as they are', async () => {
  const Base = Interactor.receive('password').mutate('count').provide('user', User).provide('note', type())
  const Subject = interactor(Base, (context) => Object.assign(context, { user: row(), note: 'n', count: 2 }))
  const result = await Subject.perform({ password: 'p', count: 1 })
  expect(result.output).toStrictEqual({ user: { id: 1 }, note: 'n' })
  expect(result.output).toBe(result.output)
  expect({ context: result.context.user, destructured: result[1] }).toEqual({ context: row(), destructured: row() })
})

test('is in no spread, JSON or log, and a program may still assign its own', async () => {
  const result = await interactor(Interactor.provide('user', User), write).perform()
  expect(result.output).toBeDefined()
  expect(`${Object.keys({ ...result })} ${JSON.stringify(result)} ${inspect(result)}`).not.toMatch(/output|toPlain/)
  expect(Object.assign(result, { output: 1 }).output).toBe(1)
})

test.each(['fail', 'cancel', 'terminate'])('is undefined after %s()', async (verb) => {
  const Subject = organize((chain) => chain.then(write)[verb](), Interactor.provide('user', User))
  expect((await Subject.perform()).output).toBeUndefined()
})

describe.each([
  ['zod', User],
  ['async zod', AsyncUser],
  ['valibot', v.object({ id: v.number() })],
  ['async valibot', v.objectAsync({ id: v.number() })],
  ['arktype', ark({ '+': 'delete', id: 'number' })],
])('with %s', (_, schema) => {
  const Base = Interactor.provide('user', schema)
  const Writer = interactor(Base, write)
  const changed = { user: { id: 2 } }

  test('strips what the schema does not list', async () => {
    expect((await Writer.perform()).output).toEqual({ user: { id: 1 } })
  })

  test('strips after succeed() in a nested class', async () => {
    const Inner = organize((chain) => chain.then(write).succeed())
    expect((await organize((chain) => chain.then(Inner).then(failing), Base).perform()).output).toEqual({
      user: { id: 1 },
    })
  })

  test.each(['afterAction', 'onSuccess'])('has a change made in %s', async (hook) => {
    class Hooked extends Writer {
      [hook]() {
        this.context.user.id = 2
      }
    }
    expect((await Hooked.perform()).output).toEqual(changed)
  })

  test('has a change that a hook made in place to a raw value', async () => {
    class Hooked extends interactor(Interactor.provide('user', schema, { raw: true }), write) {
      onSuccess() {
        this.context.user.id = 2
      }
    }
    expect((await Hooked.perform()).output).toEqual(changed)
  })

  test('has an optional key that only a hook wrote', async () => {
    class Hooked extends interactor(Interactor.provide('user', schema, { optional: true })) {
      onSuccess() {
        write(this.context)
      }
    }
    expect((await Hooked.perform()).output).toEqual({ user: { id: 1 } })
  })

  test('has the keys of an unrelated class whose chain the root has taken', async () => {
    class Borrower extends Interactor.provide('note') {
      static perform = Writer.perform.then(() => {})
      onSuccess() {
        this.context.note = 'own'
      }
    }
    expect((await Borrower.perform()).output).toEqual({ user: { id: 1 }, note: 'own' })
  })

  test('strips what a stand-in for the root wrote', async () => {
    const standIn = (context) => (context.user = { id: 2, hash: 'secret' })
    expect((await Writer.perform({}, { replace: [[Writer, standIn]] })).output).toEqual(changed)
  })
})

test('reading it does not parse a second time', async () => {
  const transform = vi.fn((euros) => euros * 100)
  class Hooked extends interactor(Interactor.provide('price', z.number().transform(transform)), (c) => (c.price = 5)) {
    onSuccess() {}
  }
  expect(Hooked.performSync().output).toEqual({ price: 500 })
  expect((await Hooked.perform()).output).toEqual({ price: 500 })
  expect(transform).toHaveBeenCalledTimes(2)
})

test.each([
  ['provides', Interactor.provide('price', Cents), (context) => (context.price = 5)],
  ['receives', Interactor.receive('price', Cents)],
  ['mutates', Interactor.mutate('price', Cents)],
])('is transformed once when an inner class %s it with the same schema', async (_, Base, body) => {
  const build = (chain) => chain.then((context) => (context.price = 5)).then(interactor(Base, body))
  expect((await organize(build, Interactor.provide('price', Cents)).perform()).output).toEqual({ price: 500 })
})

describe('a raw value that its schema has parsed in an inner class', () => {
  const Price = z.object({ amount: Cents })
  const flow = (schema, body) =>
    organize(
      (chain) =>
        chain
          .then((context) => (context.it = { id: 1, amount: 5 }))
          .then(interactor(Interactor.mutate('it', schema, { raw: true }), body)),
      Interactor.provide('it', schema, { raw: true }),
    )

  test('is not transformed again', async () => {
    expect((await flow(Price).perform()).output).toEqual({ it: { amount: 500 } })
  })

  test('is stripped of what was added in place', async () => {
    const result = await flow(AsyncUser, ({ it }) => Object.assign(it, { id: 2, hash: 'secret' })).perform()
    expect(result.output).toEqual({ it: { id: 2 } })
  })
})

test("goes by the root's schema, and not by that of a step or a parent class", async () => {
  const Wide = interactor(Interactor.provide('user', z.object({ id: z.number(), hash: z.string() })), write)
  const Outer = organize((chain) => chain.then(Wide), Interactor.provide('user', User))
  class Narrow extends Wide.provide('user', User) {}
  expect((await Outer.perform()).output).toEqual({ user: { id: 1 } })
  expect((await Narrow.perform()).output).toEqual({ user: { id: 1 } })
})

test("a chain's .provide() changes only the destructuring", async () => {
  const Base = Interactor.receive('password').provide('user', User)
  const result = await organize((chain) => chain.then(write).provide('password'), Base).perform({ password: 'p' })
  expect({ output: result.output, first: result[1] }).toEqual({ output: { user: { id: 1 } }, first: 'p' })
})

test('has defaults, and never a param that has the name of an output', async () => {
  const Base = Interactor.provide('role', z.string().default('guest'))
    .provide('tags', type(), { default: [] })
    .provide('user', User, { optional: true })
    .provide('note')
  const { output } = await interactor(Base).perform({ role: 'admin', user: row(), note: 'mine' })
  expect(output).toStrictEqual({ role: 'guest', tags: [] })
})

test.each([User, AsyncUser])('throws when it is read, if a hook wrote what the schema refuses', async (schema) => {
  class Hooked extends interactor(Interactor.provide('user', schema), write) {
    onSuccess() {
      this.context.user = { hash: 'secret' }
    }
  }
  const result = await Hooked.perform()
  expect(result.success).toBe(true)
  expect(await caught(() => result.output)).toMatchObject({ code: 'contract_broken', key: 'user' })
})

test('throws if an async schema would have to parse for performSync', async () => {
  const validate = (value) => (value === 1 ? { value } : Promise.resolve({ value }))
  const Base = Interactor.provide('n', { '~standard': { version: 1, vendor: 'own', validate } })
  class Hooked extends interactor(Base, (context) => (context.n = 1)) {
    onSuccess() {
      this.context.n = 2
    }
  }
  expect((await caught(() => Hooked.performSync().output)).code).toBe('unknown_output')
})

describe('a param that an inner class has parsed', () => {
  const Grant = z.object({ role: z.string().trim() })
  const Tidy = interactor(Interactor.mutate('grant', Grant))
  const grant = { role: ' admin ' }
  const login = (build) => organize(build, Interactor.provide('grant', Grant, { optional: true }))

  test.each([
    ['by mutate', (chain) => chain.then(Tidy)],
    ['by two schemas', (chain) => chain.then(Tidy).then(interactor(Interactor.mutate('grant', Grant.extend({}))))],
    [
      'and has read raw',
      (chain) => chain.then(interactor(Interactor.mutate('grant', Grant, { raw: true }), (c) => c.grant)),
    ],
    [
      'inside one that receives it',
      (chain) => chain.then(organize((own) => own.then(Tidy), Interactor.receive('grant', Grant.extend({})))),
    ],
    ['in an arm', (chain) => chain.parallel([Tidy, () => {}])],
    ['in an .isolate', (chain) => chain.isolate(Tidy, { receive: ['grant'], provide: ['grant'] })],
  ])('%s is no output', async (_, build) => {
    const { output, context } = await login(build).perform({ grant })
    expect({ output, grant: context.grant }).toEqual({ output: {}, grant: { role: 'admin' } })
  })

  test('is an output once a step has written it', async () => {
    const Confirm = interactor(Interactor.mutate('grant', Grant), (context) => (context.grant = { role: 'admin' }))
    expect((await login((chain) => chain.then(Confirm)).perform({ grant })).output).toEqual({
      grant: { role: 'admin' },
    })
  })

  test('is not mixed up with a written value by a cache', async () => {
    const Writer = interactor(Interactor.receive('isKnown').provide('grant', Grant, { optional: true }), (context) => {
      if (context.isKnown) context.grant = { ...grant }
    })
    const Login = login((chain) => chain.then(Writer).then(Tidy, { cache: { ttl: '1m' } }))
    expect((await Login.perform({ isKnown: true })).output).toEqual({ grant: { role: 'admin' } })
    expect((await Login.perform({ isKnown: false, grant })).output).toEqual({})
  })
})

test('is stripped of what a class in an .isolate has added in place to a parsed value', async () => {
  const Adder = interactor(Interactor.receive('it', type(), { raw: true }), ({ it }) => Object.assign(it, row()))
  const build = (chain) =>
    chain
      .then(write)
      .then(interactor(Interactor.mutate('user', User)))
      .isolate(Adder, { receive: { it: 'user' } })
  expect((await organize(build, Interactor.provide('user', User)).perform()).output).toEqual({ user: { id: 1 } })
})
