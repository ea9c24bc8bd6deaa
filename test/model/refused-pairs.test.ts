import { describe, expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { REFUSED_AROUND_A_PAUSE } from './pairs.js'

const PAUSES = {
  waitFor: (chain) => chain.waitFor('signal'),
  sleep: (chain) => chain.sleep('1s'),
  checkpoint: (chain) => chain.checkpoint(),
}

const CHAINS = {
  parallel: (chain, Pauses) => chain.parallel([Pauses]),
  concurrency: (chain, Pauses) => chain.each('items', Pauses, { concurrency: 2 }),
  around: (chain, Pauses) =>
    chain.around(
      (run) => run(),
      (block) => block.then(Pauses),
    ),
  transaction: (chain, Pauses) => chain.transaction('db', (block) => block.then(Pauses)),
  afterSuccess: (chain, Pauses) => chain.afterSuccess(Pauses),
  async: (chain, Pauses) => chain.async([Pauses]),
  timeout: (chain, Pauses) => chain.then(Pauses, { timeout: '1s' }),
  retry: (chain, Pauses) => chain.then(Pauses, { retry: 2 }),
  cache: (chain, Pauses) => chain.then(Pauses, { cache: { key: () => 'key' } }),
  recover: (chain, Pauses) => chain.then(Pauses, { recover: true }),
}

describe.each(Object.keys(PAUSES))('.%s, which the model puts only beside them, is refused', (verb) => {
  class Pauses extends Interactor {
    static perform = PAUSES[verb](this.action())
  }

  test.each(REFUSED_AROUND_A_PAUSE)('inside %s', (feature) => {
    const define = () => CHAINS[feature](Interactor.action(), Pauses)
    expect(define).toThrow(expect.objectContaining({ code: 'misplaced_wait' }))
  })
})
