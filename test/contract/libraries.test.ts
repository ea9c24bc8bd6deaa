import * as v from 'valibot'
import { expect, test } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { z as z3 } from 'zod/v3'
import { Interactor } from '../../src/index.js'
import { caught, interactor, pause } from '../support/helpers.js'

const receiving = (contract) => interactor(Interactor.receive('value', contract))

const REFINED = [
  ['zod 4', (rule) => z.object({ name: z.string().refine(rule, 'is taken') })],
  ['zod mini', (rule) => mini.object({ name: mini.string().check(mini.refine(rule, 'is taken')) })],
  ['zod 3', (rule) => z3.object({ name: z3.string().refine(rule, 'is taken') })],
]

// Vitest fails the file on an unhandled rejection.
test.each(REFINED)('an async refinement of %s runs once, whether it holds, refuses or throws', async (_, refined) => {
  const [outage, asked] = [new Error('down'), []]
  const Subject = receiving(
    refined(async (name) => {
      asked.push(name)
      if (name === 'throws') throw outage
      return name === 'free'
    }),
  )
  expect((await Subject.perform({ value: { name: 'free' } })).success).toBe(true)
  expect((await caught(Subject.perform({ value: { name: 'used' } }))).issues).toEqual([
    { path: ['name'], message: 'is taken' },
  ])
  expect(await caught(Subject.perform({ value: { name: 'throws' } }))).toBe(outage)
  await pause(5)
  expect(asked).toEqual(['free', 'used', 'throws'])
})

test.each(REFINED)('a sync refinement of %s works under performSync', (_, refined) => {
  const Subject = receiving(refined((name) => name === 'free'))
  expect(Subject.performSync({ value: { name: 'free' } }).success).toBe(true)
  expect(() => Subject.performSync({ value: { name: 'used' } })).toThrow('is taken')
})

test.each([
  [yup.number(), { card: { number: 'secret-1' } }],
  [yup.object({ pin: yup.number() }), { pin: ['a', { b: 'secret "1"' }] }],
  [yup.number(), 'one\nsecret'],
  [v.number(), 'one\nsecret'],
  [
    v.custom(
      () => false,
      ({ input }) => `Not this: ${JSON.stringify(input)}`,
    ),
    { a: [{ b: 'a\n"secret"' }] },
  ],
])('a message that quotes a nested or multi-line value loses it (%#)', async (contract, value) => {
  const error = await caught(receiving(contract).perform({ value }))
  expect(error.code).toBe('contract_broken')
  expect(error.message + JSON.stringify(error.issues)).not.toContain('secret')
})
