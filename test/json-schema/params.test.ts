import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type as ark } from 'arktype'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import { Interactor, type } from '../../src/index.js'
import { SchemaDocument } from '../../src/json-schema/document.js'
import { inputOf } from '../../src/schema/index.js'
import { caught, interactor } from '../support/helpers.js'
import { compileJson, jsonOf, TARGETS } from '../support/json-schema.js'

const described = (Base, target) => jsonOf(inputOf(interactor(Base)), target)

test('it has the descriptions, the defaults that are JSON, and the keys that a call cannot do without', () => {
  class Search extends Interactor.receive('text', z.string().describe('own'), { description: 'What to find' })
    .receive('page', z.number().describe('From 1'), { default: 1 })
    .receive('since', Date, { default: new Date(0) })
    .receive('seed', Number, { default: Math.random })
    .mutate('tags', Array, { optional: true })
    .receive('user', type())
    .receive('token', (token) => token.length > 0)
    .provide('hits', Array) {
    static description = 'Finds posts'
    perform() {}
  }
  expect(jsonOf(inputOf(Search))).toStrictEqual({
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    type: 'object',
    description: 'Finds posts',
    properties: {
      text: { type: 'string', description: 'What to find' },
      page: { type: 'number', description: 'From 1', default: 1 },
      since: {},
      seed: { type: 'number' },
      tags: { type: 'array', items: {} },
      user: {},
      token: {},
    },
    required: ['text', 'token'],
  })
  expect(jsonOf(inputOf(Search), 'draft-07', 'output')).toEqual(jsonOf(inputOf(Search), 'draft-07'))
})

test("an object schema's descriptions win over the option, which is one for all its keys", () => {
  const schema = z.object({ a: z.any().describe('Own'), b: z.any() }).describe('Whole')
  expect(described(Interactor.receive(schema, { description: 'Shared' }))).toMatchObject({
    description: 'Whole',
    properties: { a: { description: 'Own' }, b: { description: 'Shared' } },
  })
})

test.each([
  ['zod', z.object({ at: z.date(), n: z.number().refine(Boolean) })],
  ['valibot', toStandardJsonSchema(v.object({ at: v.date(), n: v.pipe(v.number(), v.check(Boolean)) }))],
  ['arktype', ark({ at: 'Date', n: ark('number').narrow(Boolean) })],
])('a part of a schema of %s that has no JSON form allows any value', (_, schema) => {
  expect(described(Interactor.receive(schema)).properties).toEqual({ at: {}, n: { type: 'number' } })
})

test("valibot's pattern with a flag, and its default that is not JSON, are left out", () => {
  const schema = v.object({
    a: v.pipe(v.string(), v.regex(/^a/i)),
    b: v.pipe(v.string(), v.regex(/^b/u)),
    c: v.optional(v.bigint(), 1n),
  })
  expect(described(Interactor.receive(toStandardJsonSchema(schema))).properties).toStrictEqual({
    a: { type: 'string' },
    b: { type: 'string', pattern: '^b' },
    c: {},
  })
})

test('a schema that gives no JSON Schema allows any value, and still says which keys it needs', () => {
  const unwilling = {
    '~standard': { ...v.string()['~standard'], vendor: 'other', jsonSchema: { input: expect.unreachable } },
  }
  const Base = Interactor.receive(v.object({ a: v.string(), b: v.optional(v.string()) })).receive({
    c: yup.string().required(),
    d: unwilling,
  })
  const { properties, required } = described(Base)
  expect({ properties, required }).toEqual({ properties: { a: {}, b: {}, c: {}, d: {} }, required: ['a', 'c', 'd'] })
})

test('an async contract is required unless it is marked optional, and an async predicate is not called', () => {
  const asked = []
  const Base = Interactor.receive({
    a: async (value) => asked.push(value),
    b: z.string().refine(async () => true),
    c: z
      .string()
      .optional()
      .refine(async () => true),
    d: v.pipeAsync(
      v.string(),
      v.checkAsync(async () => true),
    ),
    e: v.optionalAsync(v.string()),
    f: yup.string(),
  })
  expect({ required: described(Base).required, asked }).toEqual({ required: ['a', 'b', 'd'], asked: [] })
})

test('an optional object schema that may rename a stray needs its keys if there is one', () => {
  const Class = interactor(
    Interactor.receive(
      z.preprocess((all) => all, z.object({ a: z.int() })),
      { optional: true, onViolation: 'fail' },
    ),
  )
  const all = [{}, { stray: 1 }, { stray: 1, a: 1 }]
  const accepts = compileJson(jsonOf(inputOf(Class)))
  expect({ json: all.map((one) => accepts(one)), run: all.map((one) => Class.performSync(one).success) }).toEqual({
    json: [true, false, true],
    run: [true, false, true],
  })
})

test('the options of a library are passed on', () => {
  const { jsonSchema } = inputOf(interactor(Interactor.receive('at', z.date())))['~standard']
  expect(() => jsonSchema.input({ target: 'draft-07', libraryOptions: { unrepresentable: 'throw' } })).toThrow('Date')
})

test('an unknown target is refused', async () => {
  const { code, message } = await caught(() => described(Interactor, 'draft-04'))
  expect({ code, message }).toEqual({ code: 'bad_option', message: expect.stringContaining('draft-07') })
})

describe('definitions', () => {
  const named = (id, schema) => schema.meta({ id })

  test('are shared if they are the same, and renamed if they clash', () => {
    const Id = named('Id', z.string())
    const json = described(Interactor.receive({ a: z.array(Id), b: Id, c: named('Id', z.number()) }))
    expect(json.$defs).toEqual({ Id: { type: 'string' }, Id_2: { type: 'number' } })
    expect(json.properties.c).toEqual({ $ref: '#/$defs/Id_2' })
  })

  test.each(TARGETS)('may have any name, and keys and data that look like keywords, in %s', (target) => {
    const Odd = named('a/b ~%', z.number())
    const Lookalike = z
      .object({ $ref: z.string(), default: Odd, $id: named('a_b___', z.boolean()) })
      .default({ $ref: '#' })
    const json = described(Interactor.receive('it', Lookalike), target)
    const accepts = compileJson(json, target)
    const it = { $ref: 'x', default: 1, $id: true }
    expect([it, { ...it, default: 'x' }, { ...it, $id: 1 }].map((it) => accepts({ it }))).toEqual([true, false, false])
    expect(json.properties.it.default).toEqual({ $ref: '#' })
  })

  test('have no siblings at a reference, which the older drafts would ignore', () => {
    const { properties } = described(
      Interactor.receive('id', named('Id', z.string()), { description: 'Its id' }),
      'draft-07',
    )
    expect(properties.id).toEqual({ allOf: [{ $ref: '#/definitions/Id' }], description: 'Its id' })
  })

  test.each(TARGETS)('of an object schema are kept only if its keys refer to them, in %s', (target) => {
    const Tree = named(
      'Tree',
      z.object({
        get kids() {
          return z.array(Tree)
        },
      }),
    )
    const accepts = compileJson(described(Interactor.receive(Tree).receive('n', Number), target), target)
    expect([{ n: 1, kids: [{ kids: [] }] }, { kids: [] }, { n: 1, kids: [{}] }].map((one) => accepts(one))).toEqual([
      true,
      false,
      false,
    ])
    const { $schema, ...flat } = described(
      Interactor.receive(named('Query', z.strictObject({ a: z.any().optional() })).describe('Finds')),
      target,
    )
    expect(flat).toEqual({ type: 'object', description: 'Finds', properties: { a: {} }, additionalProperties: false })
  })

  test('can stand where the caller puts them', () => {
    const document = new SchemaDocument({ target: 'draft-2020-12' }, '#/components/schemas/')
    expect(document.embed(named('Id', z.string()), 'input', 'id')).toEqual({ $ref: '#/components/schemas/Id' })
    expect([...document.definitions]).toEqual([['Id', { type: 'string' }]])
  })
})
