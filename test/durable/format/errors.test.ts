import { expect, test } from 'vitest'
import { reviveError, saveError } from '../../../src/durable/format/errors.js'
import { caught, throwing } from '../../support/helpers.js'
import { world } from '../../support/stores.js'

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
