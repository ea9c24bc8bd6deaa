import { type as ark } from 'arktype'
import * as v from 'valibot'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { memoryStore } from '../../src/durable/index.js'
import { Interactor, type } from '../../src/index.js'
import { caught, interactor, organize } from '../support/helpers.js'

const blank = 'missing'
const seenBy = async (Base, params) => (await interactor(Base).perform(params)).context
const Any = Interactor.receive('it', type(), { blank })

test.each(['', ' \t\n'])('takes %j for undefined, before the default and the contract', async (text) => {
  const Base = Interactor.receive('page', z.coerce.number(), { blank, default: 1 })
    .receive({ age: z.coerce.number() }, { blank, optional: true })
    .receive('kept', z.string())
  expect(await seenBy(Base, { page: text, age: text, kept: text })).toEqual({ page: 1, kept: text })
})

test("applies at any depth of plain data, and leaves the caller's object as it is", async () => {
  const form = () => ({
    name: ' Ada ',
    falsy: [0, false, null],
    address: Object.assign(Object.create(null), { city: '', lines: ['', { note: ' ' }] }),
    map: new Map([['a', '']]),
    set: new Set(['', 'b']),
  })
  const given = form()
  const { it } = await seenBy(Any, { it: given })
  expect(it).toEqual({ ...form(), address: { lines: [undefined, {}] }, map: new Map(), set: new Set(['b']) })
  expect(Object.keys(it.address)).toEqual(['lines'])
  expect(given).toEqual(form())
})

test('leaves class instances and data with no blank as they are, and keeps a cycle', async () => {
  const model = new (class Model {
    name = ''
  })()
  const full = { a: 'a' }
  const cycle = { model, name: '' }
  cycle.self = cycle
  const { it } = await seenBy(Any, { it: cycle })
  expect({ keys: Object.keys(it), isCycle: it.self === it, name: model.name }).toEqual({
    keys: ['model', 'self'],
    isCycle: true,
    name: '',
  })
  expect(it.model).toBe(model)
  expect((await seenBy(Any, { it: full })).it).toBe(full)
})

test.each([
  ['zod', z.object({ name: z.string(), at: z.object({ zip: z.number().optional() }) })],
  ['valibot', v.object({ name: v.string(), at: v.object({ zip: v.optional(v.number()) }) })],
  ['arktype', ark({ name: 'string', at: { 'zip?': 'number' } })],
])('applies to an object schema of %s', async (_, schema) => {
  const Subject = interactor(Interactor.receive(schema, { blank, onViolation: 'fail' }))
  expect((await Subject.perform({ name: 'Ada', at: { zip: '' } })).context).toEqual({ name: 'Ada', at: {} })
  expect(Object.keys((await Subject.perform({ name: '', at: { zip: '' } })).errors.toJSON())).toEqual(['name'])
})

test.each([
  ['a call', {}],
  ['a stored run', { store: memoryStore(), save: 'steps' }],
])('applies to the params that a schema renames, in %s', async (_, settings) => {
  const Query = z.preprocess(
    ({ page_size, ...rest }) => ({ size: page_size, ...rest }),
    z.object({ size: z.coerce.number().default(20), from: z.coerce.number().default(1) }),
  )
  const Base = Interactor.configure(settings).receive(Query, { blank })
  expect(await seenBy(Base, { page_size: '', from: '' })).toEqual({ size: 20, from: 1 })
  expect(await seenBy(Base, { page_size: '5', from: '' })).toEqual({ size: 5, from: 1 })
})

test('the steps around a class still see the blank', async () => {
  const Inner = interactor(Any, (context) => context.it ?? 'missing')
  const { context, value } = await organize((chain) => chain.then(Inner)).perform({ it: '' })
  expect({ context, value }).toEqual({ context: { it: '' }, value: 'missing' })
})

test.each([
  ['a key', (Base, schema, options) => Base.receive('it', schema, options)],
  ['an object schema', (Base, schema, options) => Base.receive(schema.whole, options)],
])('a shared schema of %s does not parse its own output, nor keep a blank', async (_, receive) => {
  const schema = z.object({
    n: z.number().transform((n) => n * 2),
    note: z.string().default(''),
    tag: z.string().optional(),
  })
  const shared = Object.assign(schema, { whole: z.object({ it: schema }) })
  const Inner = interactor(receive(Interactor, shared, { blank }), (context) => context.it)
  for (const options of [{ blank }, {}]) {
    const Outer = organize((chain) => chain.then(Inner), receive(Interactor, shared, options))
    expect((await Outer.perform({ it: { n: 1, tag: '' } })).value).toEqual({ n: 2, note: '' })
  }
})

test.each(['waits', 'steps'])("holds across a wait, with save: '%s'", async (save) => {
  const Form = z.object({ on: z.coerce.date(), age: z.number().optional() })
  const App = Interactor.configure({ store: memoryStore(), save })
  const Base = App.receive(Form, { blank }).receive('note', z.string(), { blank, default: 'none' })
  const Inner = organize((chain) => chain.waitFor('go').then(interactor(Base, (context) => ({ ...context }))), Base)
  const Flow = organize((chain) => chain.then(Inner), App)
  const { uid } = await Flow.perform({ on: '2030-01-01', age: '', note: '' })
  expect((await Flow.resume(uid, 'go')).value).toEqual({ on: new Date('2030-01-01'), note: 'none' })
})

test.each([
  ['another value', () => Interactor.receive('it', type(), { blank: true })],
  ['mutate', () => Interactor.mutate('it', type(), { blank })],
  ['provide', () => Interactor.provide({ it: type() }, { blank })],
])('is refused with %s', async (_, declare) => {
  expect(await caught(declare)).toMatchObject({ code: 'bad_option', message: expect.stringContaining('`blank`') })
})
