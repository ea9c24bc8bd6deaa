import { expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor, type } from '../../src/index.js'
import { reasonsOf } from '../../src/schema/index.js'
import { caught, interactor, organize } from '../support/helpers.js'
import { compileJson, TARGETS } from '../support/json-schema.js'

const failsWith = (...codes) => interactor(codes.reduce((Base, code) => Base.failsWith(code), Interactor))
const codesOf = (...args) => reasonsOf(...args).map(({ code }) => code)
const [A, B, AB] = [failsWith('a'), failsWith('b'), failsWith('a', 'b')]
const yes = () => true

test.each([
  ['a step', (chain) => chain.then(A).then(organize((inner) => inner.then(AB))), ['a', 'b']],
  ['a branch', (chain) => chain.branch(A, { when: yes, otherwise: B }), ['a', 'b']],
  ['arms', (chain) => chain.parallel([A, B]), ['a', 'b']],
  ['a loop', (chain) => chain.each('items', A, { as: 'item' }).repeat(B, { times: 2 }), ['a', 'b']],
  ['a handler', (chain) => chain.then(yes, { onFailure: A }).failure(B), ['a', 'b']],
  ['a step with params', (chain) => chain.then(A, { params: { id: 1 } }), ['a']],
  ['a transaction', (chain) => chain.transaction('db', (block) => block.then(A)), ['a']],
  ['a rollback', (chain) => chain.then(A, { rollback: B }), ['a']],
  ['a recovered step', (chain) => chain.then(A, { recover: true }), []],
  ['a fallback', (chain) => chain.then(A, { recover: B }), ['b']],
  [
    'a recovered code',
    (chain) =>
      chain.then(
        organize((inner) => inner.then(AB)),
        { recover: { on: ['a'] } },
      ),
    ['b'],
  ],
  ['a recovered exception', (chain) => chain.then(A, { recover: { on: [Error] } }), ['a']],
  ['a step that is recovered only once', (chain) => chain.then(A, { recover: { on: ['a'] } }).then(A), ['a']],
  ['a background step', (chain) => chain.async(A).async(B, { durable: true }), []],
  ['a job that is waited for', (chain) => chain.async(A, { continueFrom: 'done' }).waitFor('done'), ['a']],
  ['a wait', (chain) => chain.waitFor('go', { timeout: '2h', onTimeout: A, reminder: { after: '1h', run: B } }), ['a']],
])('the reasons of %s', (_, build, codes) => {
  expect(codesOf(organize(build)).sort()).toEqual(codes)
})

test("a class's own reasons come first, and count even if its steps are recovered", () => {
  const Class = organize((chain) => chain.then(A).then(yes, { recover: true }), Interactor.failsWith('own'))
  expect(codesOf(Class)).toEqual(['own', 'a'])
})

test('a class may run itself', () => {
  class Walk extends Interactor.failsWith('deep') {
    static perform = this.action()
      .branch(this, { when: yes, recover: { on: ['a'] } })
      .then(AB)
  }
  expect(codesOf(Walk).sort()).toEqual(['a', 'b', 'deep'])
})

test('each action has its own', () => {
  class Both extends Interactor {
    static perform = this.action(A)
    static other = B.perform.then(yes)
  }
  expect([codesOf(Both), codesOf(Both, { action: 'other' }), codesOf(Both.other)]).toEqual([['a'], ['b'], ['b']])
})

test('the details are what the contract takes, since they are not parsed', () => {
  const Class = interactor(
    Interactor.failsWith('none', { message: 'No' })
      .failsWith('any', type())
      .failsWith('low', String)
      .failsWith('low', z.number().transform(String)),
  )
  expect(reasonsOf(Class, { target: 'openapi-3.0' })).toStrictEqual([
    { code: 'none', details: undefined },
    { code: 'any', details: {} },
    { code: 'low', details: { type: 'number' } },
  ])
})

test.each(TARGETS)('a code that two classes declare has the details of either, in %s', (target) => {
  const Tree = z.object({
    get kids() {
      return z.array(Tree)
    },
  })
  const [One, Other] = [Tree, Number].map((contract) => interactor(Interactor.failsWith('bad', contract)))
  const [{ details }] = reasonsOf(
    organize((chain) => chain.then(One).then(Other)),
    { target },
  )
  expect([{ kids: [{ kids: [] }] }, 1, { kids: [1] }].map((one) => compileJson(details, target)(one))).toEqual([
    true,
    true,
    false,
  ])
})

test('an unknown target is refused, even with no reasons', async () => {
  expect((await caught(() => reasonsOf(failsWith(), { target: 'draft-03' }))).code).toBe('bad_option')
})
