import { expect, test } from 'vitest'
import { reviveError, saveError } from '../../../src/durable/format/errors.js'
import { caught, throwing } from '../../support/helpers.js'
import { eventually, world } from '../../support/stores.js'

class Declined extends Error {
  name = 'Declined'
}

function awkward() {
  const error = Object.assign(new Declined('no', { cause: new RangeError('limit') }), {
    code: 'card_declined',
    details: { at: new Date(1), raw: Buffer.from('x') },
    socket: new (class Socket {})(),
  })
  return Object.assign(error, { self: error })
}

function expectKept(error) {
  expect([error instanceof Error, error.name, error.message, error.code]).toEqual([
    true,
    'Declined',
    'no',
    'card_declined',
  ])
  expect([error.cause instanceof RangeError, error.cause.message]).toEqual([true, 'limit'])
  expect([error.details, 'socket' in error]).toEqual([{ at: new Date(1), raw: Buffer.from('x') }, false])
}

test('an Error in the context or in a signal keeps its name, message, plain fields and cause', async () => {
  const Flow = world().flow((chain) => chain.waitFor('go', { provide: { sent: undefined } }))
  const { uid } = await Flow.perform({ errors_: [awkward()] })
  await Flow.resume(uid, 'go', { sent: awkward() })
  const { context } = await Flow.findRun(uid)
  expectKept(context.errors_[0])
  expectKept(context.sent)
})

test('so do the exception and the rollback errors of a finished run', async () => {
  const Flow = world().flow((chain) =>
    chain
      .then(() => {}, { rollback: throwing(awkward()) })
      .checkpoint()
      .then(throwing(awkward())),
  )
  await caught(Flow.perform({}, { uid: 'a' }))
  const { error, rollbackErrors } = await Flow.findRun('a')
  expectKept(error)
  expectKept(rollbackErrors[0])
})

test('a thrown plain object keeps its message and its fields', () => {
  const thrown = { code: 'card_declined', message: 'No funds' }
  expect(reviveError(saveError(thrown))).toMatchObject(thrown)
})

test("`throw { message: 'duplicate key' }` is kept as a run's exception, as a rollback error and as a cause", async () => {
  const thrown = { message: 'duplicate key', code: '23505', cause: { table: 'users' } }
  const Flow = world().flow((chain) =>
    chain
      .then(() => {}, { rollback: throwing(new Error('outer', { cause: thrown })) })
      .then(() => {}, { rollback: throwing(thrown) })
      .checkpoint()
      .then(throwing(thrown)),
  )
  await caught(Flow.perform({}, { uid: 'a' }))
  const { error, rollbackErrors } = await Flow.findRun('a')
  for (const one of [error, rollbackErrors[0], rollbackErrors[1].cause]) expect(one).toMatchObject(thrown)
})

test('the row of a job that throws a plain object has its message', async () => {
  const { flow, worker, backend } = world()
  const Flow = flow((chain) =>
    chain.async(throwing({ message: 'duplicate key' }), { continueFrom: 'go' }).waitFor('go'),
  )
  const { uid } = await Flow.perform()
  worker(Flow, { retry: { attempts: 1 } })
  const job = async () => (await backend.list({ limit: 9 })).find(({ parent }) => parent === uid)
  await eventually(async () => JSON.parse((await job()).state).head.error?.message).toBe('duplicate key')
})

test('a field that cannot be saved goes alone, and what it shared with other fields stays', () => {
  const shared = { id: 1 }
  const cause = Object.assign(new Error('inner'), { request: [shared, 'text', () => {}], shared, text: 'text' })
  const read = reviveError(saveError(new Error('outer', { cause })))
  expect([read.cause.message, { ...read.cause }]).toEqual(['inner', { shared, text: 'text' }])
})

test('a cause that leads back to its error is kept, and so is a code that is inherited', () => {
  const error = new Error('outer', { cause: new DOMException('late', 'TimeoutError') })
  error.cause.cause = error
  const { cause } = reviveError(saveError(error))
  expect([cause.name, cause.code, cause.cause.message, cause.cause.cause === cause]).toEqual([
    'TimeoutError',
    23,
    'outer',
    true,
  ])
})

test('saving an exception never throws', () => {
  const get = throwing(new Error('no'))
  const error = Object.defineProperties(new Error(), {
    name: { value: Object.create(null) },
    message: { get },
    code: { get },
  })
  for (const thrown of [error, null, Symbol('s'), new Proxy({}, { get, ownKeys: get })])
    expect(saveError(thrown)).toEqual({ name: 'Error', message: expect.stringContaining('was thrown') })
})
