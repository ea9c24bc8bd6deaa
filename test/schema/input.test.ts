import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type as ark } from 'arktype'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor, present, type } from '../../src/index.js'
import { inputOf } from '../../src/schema/index.js'
import { caught, interactor, organize } from '../support/helpers.js'
import { check } from '../support/json-schema.js'

const checkWith = (Base, params) => check(inputOf(interactor(Base)), params)
const pathsOf = ({ issues }) => issues.map(({ path }) => path)

describe('what it gives back', () => {
  const cents = {
    zod: z.number().transform((euros) => euros * 100),
    valibot: v.pipe(
      v.number(),
      v.transform((euros) => euros * 100),
    ),
    arktype: ark('number').pipe((euros) => euros * 100),
  }
  const objects = { zod: z.object, valibot: v.object, arktype: ark }

  test.each(Object.keys(cents))('is unparsed, so that a transform of %s counts once', async (library) => {
    const bases = [
      Interactor.receive('price', cents[library]),
      Interactor.receive(objects[library]({ price: cents[library] })),
    ]
    for (const Base of bases) {
      const Pay = interactor(Base, ({ price }) => price)
      const { value } = check(inputOf(Pay), { price: 5, isAdmin: true })
      expect(value).toEqual({ price: 5 })
      expect((await Pay.perform(value)).value).toBe(500)
    }
  })

  test('is unparsed even if a schema changes a value in place', async () => {
    const Line = z.preprocess(
      (line) => Object.assign(line, { price: line.price * 100 }),
      z.object({ price: z.number() }),
    )
    for (const Base of [Interactor.receive('line', Line), Interactor.receive(z.looseObject({ line: Line }))]) {
      const Pay = interactor(Base, ({ line }) => line.price)
      const { value } = check(inputOf(Pay), { line: { price: 5 }, extra: 1 })
      expect((await Pay.perform(value)).value).toBe(500)
    }
  })

  test('has the very values of the received and mutated keys, and no output, stray or default', () => {
    const Base = Interactor.receive('user', type(), { raw: true })
      .mutate('cart', Array)
      .receive('page', z.int(), { default: 1 })
      .provide('total')
    const [user, cart] = [{ id: 1 }, [{ price: 2 }]]
    const { value } = checkWith(Base, { user, cart, total: 0, isAdmin: true, errors: 1 })
    expect(value).toStrictEqual({ user, cart })
    expect(value.user).toBe(user)
  })

  test('reads a declared key from the getter of an instance', () => {
    class Form {
      get name() {
        return 'Ada'
      }
    }
    expect(checkWith(Interactor.receive('name', String), new Form())).toEqual({ value: { name: 'Ada' } })
  })

  test('has every param of a class that declares no key, short of a reserved one', () => {
    const params = JSON.parse('{ "a": 1, "__proto__": { "isAdmin": true } }')
    expect(checkWith(Interactor, params)).toStrictEqual({ value: { a: 1 } })
    expect(checkWith(Interactor, { errors: 1 })).toEqual({
      issues: [{ path: ['errors'], message: 'is a reserved key' }],
    })
  })

  test('is an empty object for no params', () => {
    expect(checkWith(Interactor.receive('page', z.int().optional()), undefined)).toEqual({ value: {} })
  })
})

describe('strays', () => {
  test('are kept if the object schema renames one', async () => {
    const Page = z.preprocess(
      ({ page_size, ...rest }) => ({ size: page_size, ...rest }),
      z.object({ size: z.int().default(10) }),
    )
    const List = interactor(Interactor.receive(Page), ({ size }) => size)
    const { value } = check(inputOf(List), { page_size: 50 })
    expect((await List.perform(value)).value).toBe(50)
    expect(pathsOf(check(inputOf(List), { page_size: 'all' }))).toEqual([['size']])
    expect(check(inputOf(List), { size: 5, isAdmin: true })).toEqual({ value: { size: 5 } })
  })

  test('are kept if a rule of the schema needs one', () => {
    const Confirmed = z.looseObject({ password: z.string() }).refine((all) => all.again === all.password)
    const params = { password: 'a', again: 'a' }
    expect(checkWith(Interactor.receive(Confirmed), params)).toEqual({ value: params })
  })

  test.each([
    ['zod', z.strictObject({ a: z.number() })],
    ['valibot', v.strictObject({ a: v.number() })],
    ['arktype', ark({ a: 'number', '+': 'reject' })],
  ])('are refused by a strict object of %s, but the other keys of the class are not', (_, schema) => {
    const Base = Interactor.receive(schema).receive('b', String)
    expect(checkWith(Base, { a: 1, b: 'x' })).toEqual({ value: { a: 1, b: 'x' } })
    expect(checkWith(Base, { a: 1, b: 'x', c: 1 }).issues).toHaveLength(1)
  })

  test.each([
    ['zod', z.looseObject({ a: z.number() })],
    ['valibot', toStandardJsonSchema(v.object({ a: v.number(), at: v.optional(v.date()) }))],
    ['arktype', ark({ a: 'number' })],
  ])('are dropped if an object of %s only lets them by', (_, schema) => {
    expect(checkWith(Interactor.receive(schema), { a: 1, isAdmin: true })).toEqual({ value: { a: 1 } })
  })
})

describe('its issues', () => {
  test.each(['fail', 'throw'])('list every violation with its path, under onViolation: %s', (onViolation) => {
    const Base = Interactor.receive(
      {
        name: present(),
        at: Date,
        'a.b': (n) => n > 0,
        user: 'isActive',
        base: String,
        lines: z.array(z.object({ n: z.int() })),
      },
      { onViolation },
    ).receive(
      z.object({ from: z.int(), to: z.int() }).refine(({ from, to }) => from < to, 'is backwards'),
      { onViolation },
    )
    const reply = checkWith(Base, { name: ' ', at: 'now', 'a.b': 0, lines: [{ n: 1 }, { n: 'x' }], from: 2, to: 1 })
    expect(pathsOf(reply)).toEqual([['name'], ['at'], ['a.b'], ['user'], ['base'], ['lines', 1, 'n'], []])
  })

  test('hold no value', () => {
    const Base = Interactor.receive({
      a: v.number(),
      b: ark("'x'"),
      c: z.string().transform((text) => JSON.parse(text)),
    })
    const { issues } = checkWith(Base, { a: 'hunter2', b: 'hunter2', c: 'hunter2' })
    expect(issues.map((issue) => Reflect.ownKeys(issue))).toEqual(Array(3).fill(['message', 'path']))
    expect(JSON.stringify(issues)).not.toContain('hunter2')
  })

  test.each([null, 1, 'text', [], new Map()])('say that %o is no object', (params) => {
    expect(checkWith(Interactor.receive('a'), params)).toEqual({ issues: [{ path: [], message: 'must be an object' }] })
  })

  test('leave out those of an optional object schema that is not given', () => {
    const Base = Interactor.receive(z.object({ a: z.int() }), { optional: true }).receive('b', String)
    expect(pathsOf(checkWith(Base, {}))).toEqual([['b']])
  })

  test('have a default that breaks its contract', () => {
    expect(pathsOf(checkWith(Interactor.receive('n', z.int(), { default: () => 'x' }), {}))).toEqual([['n']])
  })
})

test("with blank: 'missing' it checks what the run will see, and gives the blanks back", () => {
  const Base = Interactor.receive(z.object({ name: z.string(), age: z.int().optional() }), { blank: 'missing' })
  expect(checkWith(Base, { name: 'Ada', age: '' })).toEqual({ value: { name: 'Ada', age: '' } })
  expect(pathsOf(checkWith(Base, { name: ' ' }))).toEqual([['name']])
})

test('it answers with a promise only if a contract does', async () => {
  const Base = Interactor.receive(
    'name',
    z.string().refine(async (name) => name !== 'taken'),
  ).receive('n', async (n) => n > 0)
  const reply = checkWith(Base, { name: 'taken', n: 0 })
  expect(reply).toBeInstanceOf(Promise)
  expect(pathsOf(await reply)).toEqual([['name'], ['n']])
  expect(await checkWith(Base, { name: 'free', n: 1 })).toEqual({ value: { name: 'free', n: 1 } })
})

test('it makes no instance, runs no hook or middleware, and needs no service', () => {
  const refuse = () => expect.unreachable()
  class Guarded extends Interactor.configure({ middleware: [refuse] })
    .dependsOn({ db: type() })
    .receive('id', String) {
    field = refuse()
    beforeAction = refuse
    validate() {
      refuse()
    }
    perform() {}
  }
  expect(check(inputOf(Guarded), { id: 'a' })).toEqual({ value: { id: 'a' } })
})

test('a subclass that declares a key again has the new contract', () => {
  const Parent = interactor(Interactor.receive('id', String))
  class Child extends Parent.receive('id', Number) {}
  expect(check(inputOf(Child), { id: 1 })).toEqual({ value: { id: 1 } })
  expect(pathsOf(check(inputOf(Parent), { id: 1 }))).toEqual([['id']])
})

describe('an action', () => {
  const Find = interactor(Interactor.receive('id', z.string().transform(Number)), ({ id }) => id)
  class Account extends Interactor.receive('clerk', String) {
    static show = Find.perform.then(({ id }) => id + 1)
    static close = this.action(() => {})
  }

  test('with the chain of an unrelated class takes the params of both', async () => {
    const schema = inputOf(Account, { action: 'show' })
    const { value } = check(schema, { clerk: 'a', id: '1', other: 1 })
    expect(value).toEqual({ clerk: 'a', id: '1' })
    expect((await Account.show(value)).value).toBe(2)
    expect(pathsOf(check(schema, { clerk: 'a', id: 1 }))).toEqual([['id']])
  })

  test('may be given in the place of its class', () => {
    expect(check(inputOf(Account.close), { clerk: 'a', id: '1' })).toEqual({ value: { clerk: 'a' } })
  })

  test('of a class with no keys of its own takes only those of the other', () => {
    const Borrower = organize(() => Find.perform.then(() => {}))
    expect(check(inputOf(Borrower), { id: '1', other: 1 })).toEqual({ value: { id: '1' } })
  })

  test.each([
    ['unknown_action', () => inputOf(Account, { action: 'open' })],
    ['no_body', () => inputOf(Account)],
    ['bad_option', () => inputOf(Account.close, { action: 'show' })],
    ['bad_option', () => inputOf(Find, { target: 'draft-07' })],
    ['bad_argument', () => inputOf(z.string())],
  ])('that cannot be found is refused with %s', async (code, call) => {
    expect((await caught(call)).code).toBe(code)
  })
})
