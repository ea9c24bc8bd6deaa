import { type as ark } from 'arktype'
import * as v from 'valibot'
import { expect, test } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { z as z3 } from 'zod/v3'
import { Interactor } from '../../src/index.js'
import { interactor } from '../support/helpers.js'

async function passes(predicate, value) {
  const Subject = interactor(Interactor.receive('value', predicate, { onViolation: 'fail' }))
  return (await Subject.perform({ value })).success
}

test.each([
  { success: false, code: 'declined' },
  { success: false, error: new Error('declined') },
  { success: false, issues: [{ message: 'declined' }] },
  { id: 1, issues: [{ message: 'The door sticks' }] },
  { issues: [] },
])('a predicate that answers %j passes', async (answer) => {
  expect({ sync: await passes(() => answer, 1), async: await passes(async () => answer, 1) }).toEqual({
    sync: true,
    async: true,
  })
})

test.each([
  ['zod 4', (value) => z.string().safeParse(value)],
  ['zod 4, async', (value) => z.string().safeParseAsync(value)],
  ['zod mini', (value) => mini.string().safeParse(value)],
  ['zod 3', (value) => z3.string().safeParse(value)],
  ['valibot', (value) => v.safeParse(v.string(), value)],
  ['arktype', (value) => ark('string')(value)],
  ...[z.string(), v.string(), ark('string'), yup.string().strict()].map(({ '~standard': standard }) => [
    `${standard.vendor} as a Standard Schema`,
    (value) => standard.validate(value),
  ]),
])('a predicate that answers with a result of %s passes only if that does', async (_, predicate) => {
  expect({ good: await passes(predicate, 'a'), bad: await passes(predicate, 1) }).toEqual({ good: true, bad: false })
})

test.each([
  ['a failed result', z.string().safeParse(1)],
  ['a schema', z.string()],
])('a predicate that answers with the value passes, even if that is %s', async (_, value) => {
  expect(await passes((given) => given, value)).toBe(true)
})

test('a predicate that answers with parsed data passes, even if that is a list of issues', async () => {
  const Report = z.object({ issues: z.array(z.object({ message: z.string() })) })
  expect(await passes((value) => Report.parse(value), { issues: [{ message: 'The tap leaks' }] })).toBe(true)
})

test('a predicate may look a schema up', async () => {
  const schemas = { user: z.object({}) }
  const isKnown = (name) => schemas[name]
  expect({ user: await passes(isKnown, 'user'), other: await passes(isKnown, 'other') }).toEqual({
    user: true,
    other: false,
  })
})

const User = z.object({})

test.each([z.string, v.string, () => User])('a function that makes a schema is refused (%#)', async (make) => {
  await expect(passes(make, 'a')).rejects.toMatchObject({ code: 'bad_contract' })
})
