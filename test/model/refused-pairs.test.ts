import { expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { REFUSED_AROUND_A_WAIT } from './pairs.js'

class Waits extends Interactor {
  static perform = this.action().waitFor('signal')
}

const wait = (chain) => chain.waitFor('signal')

const CHAINS = {
  parallel: (chain) => chain.parallel([Waits]),
  concurrency: (chain) => chain.each('items', Waits, { concurrency: 2 }),
  around: (chain) => chain.around((run) => run(), wait),
  lends: (chain) => chain.around((run) => run({ env: { db: 'lent' } }), wait),
  async: (chain) => chain.async([Waits]),
  timeout: (chain) => chain.then(Waits, { timeout: '1s' }),
  retry: (chain) => chain.then(Waits, { retry: 2 }),
  cache: (chain) => chain.then(Waits, { cache: { key: () => 'key' } }),
  recover: (chain) => chain.then(Waits, { recover: true }),
}

test.each(REFUSED_AROUND_A_WAIT)('the pair of %s and a wait, which the model leaves out, is refused', (feature) => {
  expect(() => CHAINS[feature](Interactor.action())).toThrow(expect.objectContaining({ code: 'misplaced_wait' }))
})
