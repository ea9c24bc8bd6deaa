import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type as ark } from 'arktype'
import * as v from 'valibot'
import { describe, expect, test, vi } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import { Interactor, present, type } from '../../src/index.js'
import { outputOf } from '../../src/schema/index.js'
import { interactor, organize } from '../support/helpers.js'
import { check, compileJson, jsonOf } from '../support/json-schema.js'

const writing = (contract, value) =>
  interactor(Interactor.provide('it', contract), (context) => {
    context.it = value
  })
const pathsOf = ({ issues = [] }) => issues.map(({ path }) => path)

describe.each([
  ['zod', (change) => z.object({ n: z.number().transform(change) })],
  ['lazy zod', (change) => z.lazy(() => z.object({ n: z.number().transform(change) }))],
  ['valibot', (change) => v.object({ n: v.pipe(v.number(), v.transform(change)) })],
  ['converted valibot', (change) => toStandardJsonSchema(v.object({ n: v.pipe(v.number(), v.transform(change)) }))],
  ['arktype', (change) => ark({ n: ark('number').pipe(change) })],
  ['yup', (change) => yup.object({ n: yup.mixed().transform(change) })],
])('a transform of %s', (_, schemaWith) => {
  test.each([
    [(n) => n * 100, 500],
    [(n) => `€${n}`, '€5'],
  ])('does not run again, and its output fits the JSON Schema', async (transform, n) => {
    const change = vi.fn(transform)
    const Class = writing(
      schemaWith((value) => change(value)),
      { n: 5 },
    )
    const { output } = await Class.perform()
    change.mockClear()
    expect(await check(outputOf(Class), output)).toEqual({ value: { it: { n } } })
    expect(compileJson(jsonOf(outputOf(Class)))(output)).toBe(true)
    expect(change.mock.calls.filter(([value]) => value !== undefined)).toEqual([])
  })
})

test.each([
  ['a trim after a bound', z.string().min(3).trim(), ' a '],
  ['a default that the schema would refuse', z.string().min(3).default(''), undefined],
  ['a transform to nothing', z.string().transform(() => undefined), 'a'],
  ['a transform to a Date', z.iso.date().transform((day) => new Date(day)), '2030-01-01'],
  ['a transform inside a Map', z.map(z.string(), z.string().transform(Number)), new Map([['a', '1']])],
  [
    'the same in valibot',
    toStandardJsonSchema(v.map(v.string(), v.pipe(v.string(), v.toNumber()))),
    new Map([['a', '1']]),
  ],
  ['a fallback', v.fallback(v.pipe(v.string(), v.minLength(3)), ''), 1],
])('it takes the real output of %s', async (_, contract, written) => {
  const Class = writing(contract, written)
  const { output } = await Class.perform()
  expect(check(outputOf(Class), output)).toEqual({ value: output })
})

test.each([
  ['zod', z.date(), 'today'],
  ['a refinement', z.number().refine((n) => n > 0), 0],
  ['valibot with no converter', v.pipe(v.number(), v.brand('Id')), 'a'],
  ['arktype', ark('number > 0'), 0],
  ['a class', Date, 'today'],
  ['a predicate that throws', (text) => text.trim(), 1],
  ['present()', present(), ' '],
  ['present(), with no value', present(), undefined],
])('a contract that changes nothing is asked: %s', (_, contract, it) => {
  expect(pathsOf(check(outputOf(writing(contract)), { it }))).toEqual([['it']])
})

test('a schema that transforms is held to the shape of its output', () => {
  const Order = z.object({
    total: z.string().transform(Number).pipe(z.int()),
    state: z.enum(['open', 'paid']),
    pair: z.tuple([z.literal(1), z.union([z.string(), z.object({})])]),
    note: z.string(),
  })
  const it = { total: '5', state: 'lost', pair: [2, 3], passwordHash: 'x' }
  expect(
    check(outputOf(writing(Order)), { it }).issues.map(({ path, message }) => `${path.join('.')} ${message}`),
  ).toEqual([
    'it.note is missing',
    'it.total must be of the type integer',
    'it.state must be "open" or "paid"',
    'it.pair.0 must be 1',
    'it.pair.1 is invalid',
    'it.passwordHash is not allowed',
  ])
})

test('a whole context that is given by mistake comes back with only the outputs', async () => {
  const Base = Interactor.receive('password')
    .mutate('cart')
    .provide('user', z.object({ id: z.int() }))
  const Class = interactor(Base, (context) => {
    context.user = { id: 1, hash: 'x' }
  })
  const { context } = await Class.perform({ password: 'x', cart: [] })
  expect(check(outputOf(Class), context)).toEqual({ value: { user: { id: 1 } } })
})

test('an async contract makes it async', async () => {
  const schema = outputOf(writing(z.number().refine(async (n) => n > 0)))
  expect([await check(schema, { it: 1 }), pathsOf(await check(schema, { it: 0 }))]).toEqual([
    { value: { it: 1 } },
    [['it']],
  ])
})

test('it refuses the output of a run that did not succeed', () => {
  expect(check(outputOf(writing(type())), undefined)).toEqual({ issues: [{ path: [], message: 'must be an object' }] })
})

test('its JSON Schema has the descriptions, and requires what is always there', () => {
  const Base = Interactor.provide('id', z.int().meta({ id: 'Id' }), { description: 'The new id' })
    .provide('note', String, { optional: true })
    .provide('tags', z.array(z.string()).default([]))
    .provide('extra', type())
  const { properties, required } = jsonOf(outputOf(interactor(Base)), 'draft-07', 'output')
  expect({ description: properties.id.description, keys: Object.keys(properties), required }).toEqual({
    description: 'The new id',
    keys: ['id', 'note', 'tags', 'extra'],
    required: ['id', 'tags'],
  })
})

test('with the chain of an unrelated class, it describes what the result has', async () => {
  const Borrower = organize(() => writing(z.number().transform(String), 1).perform.then(() => {}))
  const { output } = await Borrower.perform()
  expect(check(outputOf(Borrower), output)).toEqual({ value: output })
  expect(Object.keys(jsonOf(outputOf(Borrower)).properties)).toEqual(['it'])
})
