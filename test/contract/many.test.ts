import { type as ark } from 'arktype'
import * as v from 'valibot'
import { expect, test } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import { createDispatcher } from '../../src/dispatch/index.js'
import { Interactor, present, snapshot } from '../../src/index.js'
import { caught, interactor, organize } from '../support/helpers.js'

test('an object declares each of its keys, in order, and the options apply to each', async () => {
  const Base = Interactor.receive({ a: present(), b: present() }, { onViolation: 'fail' })
    .mutate({ c: undefined, d: undefined }, { default: [] })
    .provide({ y: z.number(), x: undefined })
  const Subject = interactor(Base, (c) => Object.assign(c, { x: c.c.push(1), y: c.d.length }))
  expect((await Subject.perform()).errors.fullMessages).toEqual(['a must be present', 'b must be present'])
  expect([...(await Subject.perform({ a: 1, b: 1 }))].slice(1)).toEqual([0, 1])
})

test('an optional key may be missing, and is checked if it is there', () => {
  const Base = Interactor.receive('a', z.number(), { optional: true }).provide('b', z.number(), { optional: true })
  expect(interactor(Base, (c) => [c.a, c.b]).performSync({ b: 'outside' }).value).toEqual([undefined, undefined])
  expect(() => interactor(Base).performSync({ a: '1' })).toThrow('`a`')
})

const inOrder = ({ from, to }) => from <= to
const SCHEMAS = {
  zod: z
    .object({ from: z.number(), to: z.number().default(9), at: z.date().optional() })
    .refine(inOrder, 'out of order'),
  valibot: v.pipe(
    v.object({ from: v.number(), to: v.optional(v.number(), 9), at: v.optional(v.date()) }),
    v.check(inOrder, 'out of order'),
  ),
  arktype: ark({ from: 'number', to: 'number = 9', 'at?': 'Date' }).narrow(
    (value, ctx) => inOrder(value) || ctx.reject({ message: 'out of order' }),
  ),
  yup: yup
    .object({ from: yup.number().required(), to: yup.number().default(9), at: yup.date() })
    .test('order', 'out of order', (value) => !(value.from > value.to)),
}

test.each(Object.entries(SCHEMAS))(
  'a %s object gives its keys, its rules across keys, and errors by field',
  async (_, schema) => {
    const Subject = interactor(Interactor.receive(schema, { onViolation: 'fail' }), (c) => snapshot(c))
    const { value, context } = await Subject.perform({ from: 1, role: 'admin', errors: 1 })
    expect([value, context]).toEqual([
      { from: 1, to: 9 },
      { from: 1, to: 9 },
    ])
    expect(Object.keys((await Subject.perform({ from: 'x' })).errors.toJSON())).toEqual(['from'])
    const { errors, failure } = await Subject.perform({ from: 10 })
    expect([errors.toJSON(), failure.code]).toEqual([{ base: ['out of order'] }, 'invalid'])
  },
)

test('a nested class with a schema leaves the outer keys alone, and throws by default', async () => {
  const Inner = interactor(Interactor.receive(z.strictObject({ n: z.coerce.number() })), (c) => c.n)
  const Outer = organize((chain) => chain.then(Inner))
  expect(await Outer.perform({ n: '1', other: 2 })).toMatchObject({ value: 1, context: { n: '1', other: 2 } })
  expect((await caught(Outer.perform({ n: 'secret' }))).message).toMatch(
    /^The input of Subject does not match.*\n {2}n: /,
  )
})

test('a dispatcher gives such a class only its keys', async () => {
  const Role = interactor(Interactor.receive('role'), (c) => expect(c.role).toBeUndefined())
  const dispatch = createDispatcher({
    actions: { signUp: organize((chain) => chain.then(Role), Interactor.receive(SCHEMAS.zod)) },
  })
  expect((await dispatch('signUp', { from: 1, role: 'admin' })).output).toEqual({ from: 1 })
})

test.each([
  () => Interactor.receive(z.string()),
  () => Interactor.receive(z.union([z.object({ a: z.string() }), z.object({ b: z.string() })])),
  () => Interactor.provide(SCHEMAS.zod),
])('a schema whose keys cannot be the keys of the class is refused, with the form to use (%#)', (declare) => {
  expect(declare).toThrow(/\(\{ id: schema \}\), or put the whole value under one key/)
})

test('a schema that gives other keys than it takes is refused', () => {
  const Subject = interactor(Interactor.receive(z.object({ id: z.number() }).transform(({ id }) => ({ userId: id }))))
  expect(() => Subject.performSync({ id: 1 })).toThrow('gives other keys than it takes')
})
