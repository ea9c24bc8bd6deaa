import { inspect } from 'node:util'
import { type as ark } from 'arktype'
import * as v from 'valibot'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor, type } from '../../src/index.js'
import { caught, interactor, organize } from '../support/helpers.js'

const taken = (context) => context.errors.add('email', 'is taken', { code: 'taken' })
const TAKEN = { key: 'email', message: 'is taken', code: 'taken', issue: undefined }
const Taken = interactor(Interactor, taken)
const Short = interactor(Interactor.receive('name', z.string().min(3), { onViolation: 'fail' }))

test('details lists each error with its code', async () => {
  const Subject = interactor(Interactor, (context, flow) => [taken(context), flow.fail('no')])
  expect((await Subject.perform()).errors.details).toStrictEqual([
    TAKEN,
    { key: 'base', message: 'no', code: undefined, issue: undefined },
  ])
})

test.each([
  ['zod', z.object({ name: z.string().min(3) }), 'too_small', { minimum: 3 }],
  ['valibot', v.object({ name: v.pipe(v.string(), v.minLength(3)) }), 'min_length', { requirement: 3 }],
  ['arktype', ark({ name: 'string >= 3' }), 'minLength', { rule: 3 }],
])("an error of %s has the library's code and issue", async (_, schema, code, issue) => {
  const { errors } = await interactor(Interactor.receive(schema, { onViolation: 'fail' })).perform({ name: 'x' })
  expect(errors.details).toMatchObject([{ key: 'name', code, issue }])
})

test('codes and issues are in no comparison, clone, JSON or log', async () => {
  const result = await Short.perform({ name: 'x' })
  const { errors } = result
  const entry = { key: 'name', message: errors.get('name')[0] }
  const Same = interactor(Interactor, (context) => context.errors.add(entry.key, entry.message))
  expect([...errors]).toStrictEqual([entry])
  expect(structuredClone(errors)).toEqual({ entries: [entry] })
  expect(errors).toEqual((await Same.perform()).errors)
  expect(JSON.stringify([result, [...errors]]) + inspect([result, [...errors]], { depth: 9 })).not.toContain(
    'too_small',
  )
})

test("a ContractError does not show the library's issues", async () => {
  const error = await caught(interactor(Interactor.receive('pin', v.number())).perform({ pin: 'hunter2' }))
  expect(Object.keys(error.issues[0])).toEqual(['path', 'message'])
  expect(inspect(error, { depth: 9 })).not.toContain('hunter2')
})

const merging = (pick) => (chain) =>
  chain.then(async (context) => context.errors.merge(pick((await Short.perform({ name: 'x' })).errors)))

test.each([
  ['merge', merging((errors) => errors)],
  ['merge of some entries', merging((errors) => [...errors].filter(Boolean))],
  ['merge of details', merging((errors) => errors.details)],
  ['a FailureError', (chain) => chain.then(() => Short.performOrThrow({ name: 'x' }))],
  ['a parallel arm', (chain) => chain.parallel([Short, () => {}])],
  ['a timeout and a retry', (chain) => chain.then(Short, { timeout: '1m', retry: 2 })],
  ['a cache', (chain) => chain.then(Short, { cache: { ttl: '1m' } })],
])('the code and the issue survive %s', async (_, build) => {
  const { errors } = await organize(build).perform({ name: 'x' })
  expect(errors.details).toMatchObject([{ key: 'name', code: 'too_small', issue: { minimum: 3 } }])
})

test('a handler sees the codes', async () => {
  let seen
  await organize((chain) => chain.then(Taken).failure((context) => (seen = context.errors.details))).perform()
  expect(seen).toEqual([TAKEN])
})

test('a third argument that is not options is ignored, as it was before there were codes', async () => {
  const Subject = interactor(Interactor, ({ errors }) => {
    for (const extra of [0, null, 'text', { code: {} }, { code: 42 }]) errors.add('n', 'is bad', extra)
  })
  const codes = (await Subject.perform()).errors.details.map(({ code }) => code)
  expect(codes).toEqual([undefined, undefined, undefined, undefined, '42'])
})

test.each([
  ['second', [{ key: 'email', message: 'is taken' }]],
  ['third', [type(), { key: 'email', message: () => 'is taken' }]],
  ['third, after no contract', [undefined, { key: 'email', message: 'is taken' }]],
])("failsWith's key, in options that come %s, puts the message under that field", async (_, rest) => {
  const result = await interactor(Interactor.failsWith('taken', ...rest), (_, flow) => flow.failWith('taken')).perform()
  expect({ code: result.failure.code, details: result.errors.details }).toEqual({ code: 'taken', details: [TAKEN] })
})

test("failsWith's key must be a name", async () => {
  expect((await caught(() => Interactor.failsWith('taken', { key: z.string() }))).message).toContain('`key` must be')
})
