import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor } from '../../src/index.js'
import { caught, interactor, organize, reporting } from '../support/helpers.js'

/** A class that gives these receipts in turn. Only a text is a good one. */
function charging(receipts, options) {
  return interactor(Interactor.provide('receipt', z.string(), options), (context) => {
    context.receipt = receipts.shift()
  })
}

describe('in a run that is not stored, a step that ends and breaks its `provide` contract', () => {
  const order = (Charge, options, Base) => organize((chain) => chain.then(Charge, { name: 'charge', ...options }), Base)

  test('is in doubt, and is not rolled back', async () => {
    const log = []
    const Order = order(charging([5], { onViolation: 'fail' }), { rollback: () => log.push('refund') })
    expect({ inDoubt: (await Order.perform()).inDoubt, log }).toEqual({ inDoubt: ['Organizer > charge'], log: [] })
  })

  test('is reported if the call rejects', async () => {
    const { App, reported } = reporting()
    const { name } = await caught(order(charging([5]), { rollback() {} }, App).perform())
    expect({ name, reported: reported.map(({ code }) => code) }).toEqual({
      name: 'ContractError',
      reported: ['in_doubt'],
    })
  })

  test('puts the step around it in doubt, if that one has the rollback', async () => {
    const Pay = organize((chain) => chain.then(charging([5], { onViolation: 'fail' })))
    expect((await order(Pay, { rollback() {} }).perform()).inDoubt).toEqual(['Organizer > charge'])
  })

  test.each([
    ['it has no rollback', [5], { recover: true }],
    ['a later attempt finishes', [5, 'r1'], { rollback() {}, retry: 2 }],
    ['its rollback covers its start', [5], { rollback() {}, rollbackOn: 'start', recover: true }],
  ])('is in no doubt if %s', async (_, receipts, options) => {
    expect((await order(charging(receipts), options).perform()).inDoubt).toEqual([])
  })
})
