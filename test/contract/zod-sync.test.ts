import { expect, test } from 'vitest'
import { z } from 'zod'
import { isSurelySync } from '../../src/contract/zod-sync.js'
import { Interactor } from '../../src/index.js'
import { interactor } from '../support/helpers.js'

const Slow = z.string().refine(async (text) => text !== 'taken')

test('a schema of plain parts is parsed as sync, even if it holds itself', () => {
  const Tree = z.strictObject({
    id: z.int().positive().default(1),
    email: z.email().trim().nullable(),
    get children() {
      return z.array(Tree).max(9).optional()
    },
  })
  expect(isSurelySync(Tree)).toBe(true)
})

test.each(
  Object.entries({
    'a key': [z.object({ a: Slow }), { a: 'taken' }],
    'a catchall': [z.object({}).catchall(Slow), { a: 'taken' }],
    'a list': [z.array(Slow.optional()), ['taken']],
    'a union': [z.union([z.number(), Slow]), 'taken'],
    'a record': [z.record(z.string(), Slow), { a: 'taken' }],
    'a superRefine': [z.string().superRefine(async (_, context) => context.addIssue('is taken')), 'taken'],
    'a transform': [
      z
        .string()
        .transform(async (text) => text)
        .pipe(z.number()),
      'taken',
    ],
  }),
)('an async rule in %s is waited for', async (_, [schema, value]) => {
  const Subject = interactor(Interactor.receive('value', schema, { onViolation: 'fail' }))
  expect((await Subject.perform({ value })).invalid).toBe(true)
})
