import { expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor } from '../../src/index.js'
import { caught, interactor, organize, throwing } from '../support/helpers.js'

const plainOf = (value) =>
  interactor(Interactor.provide('it'), (c) => (c.it = value))
    .performSync()
    .toPlain().output.it

test('a success has the output and nothing else', async () => {
  const Base = Interactor.receive('password').provide('user', z.object({ id: z.number() }))
  const result = await interactor(Base, (c) => (c.user = { id: 1, hash: 'h' })).perform({ password: 'p' })
  expect(result.toPlain()).toStrictEqual({ success: true, status: 'success', output: { user: { id: 1 } } })
})

test('a failure has its code, its details and its messages', async () => {
  const Subject = interactor(Interactor.failsWith('low'), (_, flow) => flow.failWith('low', { left: 5 }))
  expect((await Subject.perform({ password: 'p' })).toPlain()).toStrictEqual({
    success: false,
    status: 'failure',
    code: 'low',
    details: { left: 5 },
    errors: { base: ['low'] },
  })
})

test('a cancelled run has no code', async () => {
  const result = await organize((chain) => chain.cancel()).perform()
  expect(result.toPlain()).toEqual({ success: false, status: 'cancelled', errors: {} })
})

test("has no input and no exception's text", async () => {
  const Invalid = interactor(Interactor.receive('pin', z.number(), { onViolation: 'fail' }))
  const Rescued = organize(
    (chain) =>
      chain
        .then(throwing(new Error('hunter2')), { recover: true })
        .then(throwing(new Error('hunter2')))
        .rescueFrom((cause, _, flow) => flow.failWith('down', { cause })),
    Interactor.failsWith('down'),
  )
  const plain = [await Invalid.perform({ pin: 'hunter2' }), await Rescued.perform()].map((one) => one.toPlain())
  expect(plain).toMatchObject([{ code: 'invalid' }, { code: 'down', details: { cause: { name: 'Error' } } }])
  expect(JSON.stringify(plain)).not.toContain('hunter2')
})

test('copies dates, collections, bytes and cycles, and shares nothing with the run', () => {
  const value = { at: new Date(0), map: new Map([[1n, new Set([{}])]]), floats: new Float32Array([1]), list: [null] }
  value.self = value
  const plain = plainOf(value)
  expect(plain).toStrictEqual(structuredClone(value))
  expect(plain.self).toBe(plain)
  expect(Object.keys(value).filter((key) => plain[key] === value[key])).toEqual([])
})

test('gives ordinary objects for those that a serialiser would refuse', () => {
  const bare = Object.assign(Object.create(null), { a: 1, [Symbol('hidden')]: 2 })
  const plain = plainOf({ bare, url: new URL('https://example.com/'), bytes: Buffer.from('ab') })
  expect(plain).toStrictEqual({ bare: { a: 1 }, url: 'https://example.com/', bytes: new Uint8Array([97, 98]) })
  expect(plain.bytes.buffer.byteLength).toBe(2)
  expect(Object.keys(plainOf(JSON.parse('{"__proto__":{"a":1}}')))).toEqual(['__proto__'])
})

test('copies data of any depth', () => {
  let deep = { end: true }
  for (let depth = 0; depth < 20_000; depth++) deep = { deep }
  let plain = plainOf(deep)
  while (plain.deep) plain = plain.deep
  expect(plain).toEqual({ end: true })
})

test.each([
  ['Model', new (class Model {})()],
  ['function', () => {}],
  ['symbol', Symbol()],
])('refuses a %s, and says where it is', async (kind, value) => {
  expect(await caught(() => plainOf({ list: [value] }))).toMatchObject({
    code: 'not_plain',
    message: expect.stringContaining(`\`output.it.list.0\` is not plain data (got ${kind})`),
  })
})
