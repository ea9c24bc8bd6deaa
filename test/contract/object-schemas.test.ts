import { type as ark } from 'arktype'
import * as v from 'valibot'
import { expect, test } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import * as mini from 'zod/mini'
import * as z3 from 'zod/v3'
import { Interactor } from '../../src/index.js'
import { interactor } from '../support/helpers.js'

const inOrder = ({ from, to }) => from <= to
const later = async (range) => inOrder(range)
const same = (range) => range
const range = (number) => ({ from: number, to: number })
const [Zod, Zod3, Valibot] = [z.object(range(z.number())), z3.object(range(z3.number())), v.object(range(v.number()))]
const [Ark, Yup] = [ark(range('number')), yup.object(range(yup.number()))]

test.each(
  Object.entries({
    'zod refine': Zod.refine(inOrder),
    'zod async refine': Zod.refine(later),
    'zod pipe': Zod.transform(same).pipe(Zod.refine(later)),
    'zod pipe with an id': Zod.meta({ id: 'Range' }).transform(same).refine(inOrder),
    'zod mini pipe': mini.pipe(mini.object(range(mini.number())).check(mini.refine(inOrder)), mini.transform(same)),
    'zod 3 refine': Zod3.refine(inOrder),
    'zod 3 async pipe': Zod3.transform(same).pipe(Zod3.refine(later)),
    'valibot check': v.pipe(Valibot, v.check(inOrder)),
    'valibot async pipe': v.pipeAsync(v.pipe(Valibot, v.transform(same)), v.checkAsync(later)),
    'valibot pipe from anything': v.pipe(v.unknown(), Valibot, v.check(inOrder)),
    'arktype narrow': Ark.narrow(inOrder),
    'arktype filter': Ark.filter(inOrder),
    'arktype narrow and pipe': Ark.narrow(inOrder).pipe(same),
    'arktype pipe and narrow': Ark.pipe(same).narrow(inOrder),
    'arktype narrow with a Date': Ark.and({ 'at?': 'Date' }).narrow(inOrder),
    'yup test': Yup.test(inOrder),
    'yup async test': Yup.test(later),
  }),
)('a rule across keys runs: %s', async (_, schema) => {
  const Subject = interactor(Interactor.receive(schema, { onViolation: 'fail' }), (c) => c.to - c.from)
  expect({
    good: (await Subject.perform({ from: 1, to: 3 })).value,
    bad: Object.keys((await Subject.perform({ from: 3, to: 1 })).errors.toJSON()),
  }).toEqual({ good: 2, bad: ['base'] })
})

test('an optional object schema still gives its defaults', () => {
  const Subject = interactor(Interactor.receive(z.object({ page: z.number().default(1) }), { optional: true }))
  expect(Subject.performSync().context).toEqual({ page: 1 })
})

test('an optional object schema can refuse only if one of its keys is there', () => {
  const Subject = interactor(Interactor.receive(Zod, { optional: true, onViolation: 'fail' }), (c) => [c.from, c.to])
  expect({
    none: Subject.performSync({ from: undefined, other: 1 }).value,
    all: Subject.performSync({ from: 1, to: 2 }).value,
    some: Object.keys(Subject.performSync({ from: 1 }).errors.toJSON()),
  }).toEqual({ none: [undefined, undefined], all: [1, 2], some: ['to'] })
})

test.each(
  Object.entries({
    zod: [z.strictObject(Zod.shape), z.looseObject(Zod.shape)],
    valibot: [v.strictObject(Valibot.entries), v.looseObject(Valibot.entries)],
    arktype: [Ark.onUndeclaredKey('reject'), Ark],
  }),
)('an optional strict object refuses a misspelt key that comes alone: %s', (_, [strict, loose]) => {
  const statusOf = (schema, params) =>
    interactor(Interactor.receive(schema, { optional: true, onViolation: 'fail' })).performSync(params).status
  expect({
    misspelt: statusOf(strict, { form: 1 }),
    none: statusOf(strict, {}),
    loose: statusOf(loose, { form: 1 }),
  }).toEqual({ misspelt: 'failure', none: 'success', loose: 'success' })
})

test('a schema that drops a key is not taken for one that changed nothing', () => {
  const Dropping = z.object({ from: z.number(), to: z.number().optional() }).transform(() => ({ to: undefined }))
  const Subject = interactor(Interactor.receive(Dropping), (c) => [c.from, c.to])
  expect(Subject.performSync({ from: 1 }).value).toEqual([undefined, undefined])
})

test('an async object schema that a class shares with its step is asked once', async () => {
  let asked = 0
  const Counted = Zod.refine(async () => ++asked)
  const Step = interactor(Interactor.receive(Counted))
  await Interactor.receive(Counted).action(Step)({ from: 1, to: 2 })
  expect(asked).toBe(1)
})

test('the other options apply to each key of an object schema', () => {
  const Base = Interactor.receive(z.object({ list: z.array(z.number()) }), { default: [1], raw: true })
  const { value } = interactor(Base, (c) => ({ list: c.list, isFrozen: Object.isFrozen(c.list) })).performSync()
  expect(value).toEqual({ list: [1], isFrozen: false })
})

test('options that come third count, and an unknown one is refused', () => {
  expect(interactor(Interactor.receive(Zod, undefined, { optional: true })).performSync().status).toBe('success')
  expect(() => Interactor.receive(z.object({}), { optinal: true })).toThrow('optinal')
})
