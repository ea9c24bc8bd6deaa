import { Session } from 'node:inspector/promises'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { mortal, start } from '../../support/mortal.js'

vi.setConfig({ testTimeout: 60_000 })

// The work is in memory, where the store sees none of it. V8 counts the calls of every function.
const inspector = new Session()

beforeAll(async () => {
  inspector.connect()
  await inspector.post('Profiler.enable')
  await inspector.post('Profiler.startPreciseCoverage', { callCount: true })
})

afterAll(async () => {
  await inspector.post('Profiler.stopPreciseCoverage')
  inspector.disconnect()
})

/** How many calls of the library's own functions `work` takes. */
async function callsIn(work) {
  await inspector.post('Profiler.takePreciseCoverage')
  await work()
  const { result } = await inspector.post('Profiler.takePreciseCoverage')
  const functions = result.filter(({ url }) => url.includes('/src/')).flatMap(({ functions }) => functions)
  return functions.reduce((sum, { ranges }) => sum + ranges[0].count, 0)
}

function keepReceipt(context) {
  context.receipt = `receipt ${context.item}`
}

describe.each(['waits', 'steps'])(
  'saving %s, a cancel of ten times the rounds takes at most 15 times the calls',
  (save) => {
    async function callsToCancel(rounds, { charge = () => {}, options, isInterrupted }) {
      const { flow, note, crashAt } = mortal(save)
      let refunds = 0
      const rollback = () => void refunds++
      const Billing = flow((chain) =>
        chain
          .each('items', charge, { rollback, ...options })
          .then(note('report'))
          .waitFor('closed'),
      )
      const run = () => start(Billing, { items: Array.from({ length: rounds }, (_, index) => index) })
      await (isInterrupted ? crashAt('report', run) : run())
      const calls = await callsIn(() => Billing.cancelRun('a'))
      expect(refunds).toBe(rounds)
      expect(calls).toBeGreaterThan(rounds)
      return calls
    }

    test.each([
      ['with collect', { charge: keepReceipt, options: { collect: { receipt: 'receipts' } } }],
      ['when each round writes a key', { charge: keepReceipt }],
      ['when it was interrupted', { isInterrupted: true }],
    ])('%s', async (_, loop) => {
      const few = await callsToCancel(80, loop)
      expect((await callsToCancel(800, loop)) / few).toBeLessThanOrEqual(15)
    })
  },
)
