import { type as ark } from 'arktype'
import * as v from 'valibot'
import { expect, test } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'
import { Interactor } from '../../src/index.js'
import { caught, interactor } from '../support/helpers.js'

async function messageOf(schema, value) {
  const { issues } = await caught(interactor(Interactor.receive('value', schema)).perform({ value }))
  return issues[0].message
}

const never = () => false

const CUSTOM = [
  ['zod', (message) => z.unknown().refine(never, message)],
  ['zod 3', (message) => z3.unknown().refine(never, message)],
  ['valibot', (message) => v.custom(never, message)],
  ['yup', (message) => yup.mixed().test('rule', message, never)],
  ['arktype', (message) => ark('unknown').narrow((_, context) => context.reject({ message }))],
]

test.each(CUSTOM)("an application's own message in %s stays as it was written", async (_, refusing) => {
  for (const [message, value] of [
    ['The card was declined', 'card'],
    ['The card was declined', { method: 'card' }],
    ['Choose "card" or "bank"', { method: 'card' }],
    ['A credit_card needs a code', ['credit_card']],
    ['Must be after 2030-01-01', '2030-01-01'],
    ['Must be 10000 or more', 1000],
    ['Orders of 1000 need a code', { cents: 1000 }],
    ['We asked for two but received one', 1],
    ['The plan has ended (was a trial)', 1],
  ])
    expect(await messageOf(refusing(message), value)).toBe(message)
})

test.each([
  [z.number().min(10000), 1000, 'Too small: expected number to be >=10000'],
  [z.number().gt(1_000_000_000), 1_000_000_000, 'Too small: expected number to be >1000000000'],
  [z.email(), 'email', 'Invalid email address'],
  [z.number(), 'string', 'Invalid input: expected number, received string'],
  [z.enum(['card', 'bank']), ['card'], 'Invalid option: expected one of "card"|"bank"'],
  [z3.number().min(10000), 1000, 'Number must be greater than or equal to 10000'],
  [z3.enum(['card']), 'pin', "Invalid enum value. Expected 'card', received '…'"],
  [v.pipe(v.number(), v.minValue(10000)), 1000, 'Invalid value: Expected >=10000'],
  [v.pipe(v.number(), v.gtValue(1000)), 1000, 'Invalid value: Expected >1000'],
  [v.pipe(v.string(), v.email()), 'email', 'Invalid email'],
  [yup.number().moreThan(1000), 1000, 'this must be greater than 1000'],
  [yup.object({ card: yup.number() }), { card: 'card' }, 'card must be a `number` type'],
  [ark('number > 1000'), 1000, 'must be more than 1000'],
])("a library's own words and limits stay (%#)", async (schema, value, message) => {
  expect(await messageOf(schema, value)).toBe(message)
})

const otherLibrary = (message) => ({
  '~standard': { version: 1, vendor: 'other', validate: (value) => ({ issues: [{ message: message(value) }] }) },
})

test.each([
  ['a zod 3 enum', z3.enum(['a'])],
  [
    'a zod 3 enum after a transform',
    z3
      .string()
      .toUpperCase()
      .pipe(z3.enum(['a'])),
  ],
  ['valibot', v.number()],
  ['valibot after a transform', v.pipe(v.string(), v.toUpperCase(), v.email())],
  ["valibot's JSON", v.pipe(v.string(), v.parseJson())],
  ['a translation of valibot', v.number(({ expected, received }) => `${expected} erwartet, ${received} erhalten`)],
  ['a yup type', yup.number()],
  ['a yup type of its own', yup.mixed(never)],
  ['a yup tuple', yup.tuple([yup.string(), yup.string()]).transform((text) => [text])],
  ['a translation of yup', yup.number().typeError(({ originalValue }) => `Keine Zahl: \`"${originalValue}"\``)],
  ['arktype', ark('string').narrow((actual, context) => context.reject({ expected: 'short', actual }))],
  ['an arktype morph that throws', ark('string').pipe.try((text) => JSON.parse(text))],
  ["a message from arktype's print", ark('string.email').configure({ message: ({ actual }) => `Nicht ${actual}` })],
  ['another library', otherLibrary((value) => `Expected number, actual "${value}"`)],
])('a plain word that %s quotes is hidden', async (_, schema) => {
  for (const value of ['secret', 'secret`" (was \nsecret'])
    expect(await messageOf(schema, value)).not.toMatch(/secret/i)
})

test.each([
  v.pipe(
    v.number(),
    v.maxValue(9, ({ received }) => `${received} ist zu viel`),
  ),
  otherLibrary((value) => `Expected at most 9, actual ${value}`),
])('a number that a library quotes in other words is hidden (%#)', async (schema) => {
  expect(await messageOf(schema, 4821)).not.toContain('4821')
})

test.each([
  ['ann@example.test', (value) => value, '… is taken'],
  ['4242 4242 4242 4242', (value) => value, '… is taken'],
  [{ password: 'secret' }, JSON.stringify, '{"password":"…"} is taken'],
])('%j is hidden in a message that is built from it', async (value, print, message) => {
  const schema = z.unknown().refine(never, { error: ({ input }) => `${print(input)} is taken` })
  expect(await messageOf(schema, value)).toBe(message)
})
