import { describe, expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { caught, organize } from '../support/helpers.js'

const helper = (chain) => chain.then(() => 'block')
const switching = (cases, options, Base) => organize((chain) => chain.switch('kind', cases, options), Base)
const answerOf = (...args) => switching(...args).performSync({ kind: 'a' }).value

test('{ block } is a block whatever its source says, also as `otherwise`', () => {
  const block = { block: (chain) => helper(chain) }
  expect({ case: answerOf({ a: block }), otherwise: answerOf({}, { otherwise: block }) }).toEqual({
    case: 'block',
    otherwise: 'block',
  })
})

test.each([
  ['bad_option', { blok: helper }],
  ['bad_block', { block: () => {} }],
  ['bad_block', {}],
])('a malformed one is refused with %s', async (code, given) => {
  expect((await caught(() => switching({ a: given }))).code).toBe(code)
})

// The sources are made at run time, since a transform may drop comments or change quotes.
test.each([
  ["(chain) => { const url = 'https://example.com'; return chain.then(() => 'block') }", 'block'],
  ["(chain) => { const url = `https://example.com`; return chain.then(() => 'block') }", 'block'],
  ["(chain) => { const name = \"the chain's /*\"; return chain.then(() => 'block') /**/ }", 'block'],
  ["(chain /* a block */) => chain // it's one\n.then(() => 'block')", 'block'],
  ["(c) => 'c.then(1)'.length", 9],
])('a text or a comment does not decide what %s is', (source, value) => {
  expect(answerOf({ a: new Function(`return ${source}`)() })).toBe(value)
})

test.each([
  ['.then', (chain) => helper(chain), Interactor],
  ['another verb', (chain) => ((inner) => inner.fail())(chain), Interactor],
  ['a verb that the guard refuses', (chain) => ((inner) => inner.fail())(chain), Interactor.receive('kind')],
])('a block that was taken for a step, and calls %s, is told what to write', async (_, step, Base) => {
  expect(await caught(() => answerOf({ a: step }, {}, Base))).toMatchObject({
    code: 'bad_block',
    message: expect.stringContaining('{ block: (chain) => … }'),
    cause: expect.any(Error),
  })
})

test("a step's own TypeError is left as it is", async () => {
  expect(await caught(() => answerOf({ a: (c) => c.kind.then() }))).toBeInstanceOf(TypeError)
})

describe('a case that begins with a verb which 1.1 did not have', () => {
  const Subject = organize((chain) => chain.switch('kind', { a: (given) => given.transaction('pay') }))

  test('is a step, which may call a function of that name in its context', async () => {
    const { value } = await Subject.perform({ kind: 'a', transaction: (name) => `ran ${name}` })
    expect(value).toBe('ran pay')
  })

  test('says how to write a block, if there is no such function', async () => {
    expect(await caught(Subject.perform({ kind: 'a' }))).toMatchObject({ code: 'bad_block' })
  })
})
