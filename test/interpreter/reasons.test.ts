import { expect, test } from 'vitest'
import { z } from 'zod'
import { createDispatcher } from '../../src/dispatch/index.js'
import { Interactor } from '../../src/index.js'
import { caught, failing, interactor, organize, throwing } from '../support/helpers.js'

const Base = Interactor.failsWith('plain')
  .failsWith('worded', { message: 'In words' })
  .failsWith('low', z.object({ left: z.number() }), { message: ({ left }) => `Only ${left} left` })
const Low = interactor(Base, (_, flow) => flow.failWith('low', { left: 2 }))
const LOW = { code: 'low', details: { left: 2 } }

test.each([
  ['plain', undefined, 'plain'],
  ['worded', undefined, 'In words'],
  ['low', { left: 2 }, 'Only 2 left'],
])('the reason %s is on the result, with its message in errors', (code, details, message) => {
  const { failure, errors, status } = interactor(Base, (_, flow) => flow.failWith(code, details)).performSync()
  expect([status, failure, errors.fullMessages]).toEqual(['failure', { code, details, step: 'Subject' }, [message]])
})

test('any other failure has a code too, and any other result has no failure', () => {
  const failureOf = (build, From) => organize(build, From).performSync().failure
  expect(failureOf((chain) => chain.then(failing))).toEqual({
    code: 'failed',
    details: undefined,
    step: 'Organizer > failing',
  })
  expect(failureOf((chain) => chain, Interactor.receive('n', z.number(), { onViolation: 'fail' })).code).toBe('invalid')
  expect(
    [(chain) => chain, (chain) => chain.cancel(), (chain) => chain.terminate()].map((build) => failureOf(build)),
  ).toEqual(Array(3).fill(undefined))
})

test('an undeclared code and wrong details throw, and the codes of the library cannot be declared', () => {
  expect(() => interactor(Base, (_, flow) => flow.failWith('gone')).performSync()).toThrow("Add .failsWith('gone')")
  expect(() => interactor(Base, (_, flow) => flow.failWith('low', { left: '2' })).performSync()).toThrow('low.left')
  expect(() => Interactor.failsWith('invalid')).toThrow("other than 'failed' and 'invalid'")
})

test('the first reason stands, a cancel before it outranks it, and its details are plain data', () => {
  const twice = (c, flow) => [flow.failWith('low', c.stock), c.stock.left++, flow.failWith('plain')]
  expect(structuredClone(interactor(Base, twice).performSync({ stock: { left: 2 } }).failure)).toMatchObject(LOW)
  expect(interactor(Base, (_, flow) => [flow.cancel(), flow.failWith('plain')]).performSync().failure).toBeUndefined()
})

test.each([
  [(chain) => chain.isolate(organize((inner) => inner.then(Low))), 'Organizer > Organizer > Subject'],
  [
    (chain) =>
      chain.each(
        'items',
        organize((inner) => inner.branch(Low, { when: (c) => c.item === 'b' })),
      ),
    'Organizer > each items > Organizer[1] > Subject',
  ],
  [
    (chain) => chain.parallel([() => {}, Low], { retry: 2, timeout: '1s', cache: { key: () => 1 } }),
    'Organizer > parallel > Subject',
  ],
  [
    (chain) =>
      chain
        .around(
          (run) => run(),
          (block) => block.then(Low),
        )
        .failure(failing),
    'Organizer > around > Subject',
  ],
  [(chain) => chain.then(() => Low.performOrThrow(), { name: 'direct' }), 'Organizer > direct > Subject'],
])('a reason comes up through the steps around it, with its path (%#)', async (build, step) => {
  expect((await organize(build).perform({ items: ['a', 'b'] })).failure).toEqual({ ...LOW, step })
})

test('a reason survives performOrThrow and the dispatcher, and is in the JSON of a result', async () => {
  expect((await caught(Low.performOrThrow())).result.failure).toMatchObject(LOW)
  expect((await createDispatcher({ actions: { Low } })('Low', {})).result.failure).toMatchObject(LOW)
  expect(JSON.parse(JSON.stringify(Low.performSync())).failure).toMatchObject(LOW)
})

test('a handler gives a reason to a failure that has none, and only to that', () => {
  const name = (...args) => args.at(-1).failWith('worded')
  const Rescuing = organize((chain) => chain.then(throwing(new Error()), { name: 'charge' }).rescueFrom(name), Base)
  expect(Rescuing.performSync().failure).toMatchObject({ code: 'worded', step: 'Organizer > charge' })
  expect(organize((chain) => chain.then(Low).failure(name), Base).performSync().failure.code).toBe('low')
})

test('an exception is the same object, and its stack names its step once', async () => {
  const error = new Error('down')
  const Inner = organize((chain) => chain.then(throwing(error), { name: 'charge', retry: 3 }))
  for (const _ of [1, 2])
    expect(await caught(organize((chain) => chain.then(() => Inner.perform())).perform())).toBe(error)
  expect(error.stack.match(/in step .*/g)).toEqual(['in step Organizer > charge'])
  for (const thrown of [Object.freeze(new Error()), null, 'text'])
    expect(await caught(organize((chain) => chain.then(throwing(thrown))).perform())).toBe(thrown)
})
