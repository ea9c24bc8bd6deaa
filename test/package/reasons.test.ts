import { expect, test } from 'vitest'
import { compile, node } from './tools.js'

/** Each chain, with the codes that both the compiler and `reasonsOf` must find in it. */
const CHAINS = {
  '.then(A).then(Nested)': 'a b',
  '.branch(A, { when: yes, otherwise: B })': 'a b',
  '.switch(() => 1 as 1 | 2, { 1: A, 2: B })': 'a b',
  '.parallel([A, B])': 'a b',
  '.repeat(A, { times: 2 }).isolate(B)': 'a b',
  '.around((run) => run(), (chain) => chain.then(A))': 'a',
  '.then(yes, { onFailure: A, onCancel: B })': 'a b',
  '.then(yes).failure(B)': 'b',
  '.then(A, { rollback: B })': 'a',
  '.then(A, { recover: true, onFailure: B })': 'b',
  '.then(A, { recover: B })': 'b',
  ".then(Nested, { recover: { on: ['a'] } })": 'b',
  ".then(Nested, { recover: { on: 'a', with: A } })": 'a b',
  '.then(A, { recover: { on: [TypeError] } })': 'a',
  ".then(Nested, { action: 'other' })": 'b',
  '.afterSuccess(A).then(B)': 'b',
  '.async(A).async(B, { durable: true })': '',
  ".async(A, { continueFrom: 'done' }).waitFor('done')": 'a',
  ".waitFor('go', { timeout: '2h', onTimeout: A, reminder: { after: '1h', run: B } })": 'a',
}

test('reasonsOf lists the reasons that the compiler knows', async () => {
  const cases = Object.entries(CHAINS).map(([chain, codes], index) => {
    const listed = codes.split(' ').filter(Boolean)
    return `
      class Case${index} extends Interactor { static perform = this.action()${chain} }
      true satisfies Same<FailureOf<typeof Case${index}>['code'], ${['invalid', 'failed', ...listed].map((code) => `'${code}'`).join(' | ')}>
      console.log(reasonsOf(Case${index}).map(({ code }) => code).sort().join(' '))`
  })
  const program = `
    import { type FailureOf, Interactor } from 'ni-flow'
    import { reasonsOf } from 'ni-flow/schema'
    type Same<One, Other> = [One, Other] extends [Other, One] ? true : false
    const yes = () => true
    class A extends Interactor.failsWith('a') { perform() {} }
    class B extends Interactor.failsWith('b') { perform() {} }
    class Nested extends Interactor {
      static perform = this.action(A).then(B)
      static other = this.action(B)
    }
    ${cases.join('')}`
  const { folder } = await compile({ 'main.ts': program }, '7')
  expect(await node(['out/main.js'], { cwd: folder })).toBe(`${Object.values(CHAINS).join('\n')}\n`)
})
