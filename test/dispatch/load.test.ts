import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { loadDispatcher } from '../../src/dispatch/index.js'
import { caught } from '../support/helpers.js'
import { scratchFile } from '../support/stores.js'

function modules() {
  const folder = scratchFile('use cases')
  const files = {
    'greet.mjs':
      "export default ({ input, env }) => env.word + ' ' + input; export const check = ({ input, error }) => input || error('empty')",
    'shout.js': 'module.exports = ({ input }) => input.toUpperCase()',
    'old.js': "module.exports = function (env, input, done) { done(input < 0 && 'negative', input * env.factor) }",
    'watch.js': 'module.exports = (env, output, error, done) => { env.seen.push([output, error]); done() }',
    'note.js': 'module.exports = (env, input, done) => { env.seen.push(input); done() }',
    'forms.mjs':
      'export class Add { constructor(a, b, c) {} static call({ input }) { return input + 1 } }; export const twice = { pre: Add, handler: Add }',
    'broken.mjs': "throw new Error('no database')",
  }
  mkdirSync(folder)
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text)
  return folder
}

test.each([String, pathToFileURL])('strings are modules, and names and env are left alone', async (toBase) => {
  const config = {
    env: { word: 'hello' },
    global: { post: 'shout', observer: null },
    actions: {
      name: './greet.mjs',
      checked: { pre: [{ name: 'check', run: 'greet.mjs#check', failure: 'shout.js' }], handler: 'greet.mjs' },
    },
  }
  const dispatch = await loadDispatcher(config, { basePath: toBase(modules()) })
  expect([(await dispatch('name', 'you')).output, (await dispatch('checked', '')).output]).toEqual([
    'HELLO YOU',
    'EMPTY',
  ])
})

test('every bad entry is reported at load', async () => {
  const actions = { a: './missing.js', b: { handler: 'greet.mjs#nope', post: ['shout', 'broken.mjs', 3] }, c: {} }
  const { code, message } = await caught(loadDispatcher({ actions }, { basePath: modules() }))
  expect([code, ...message.split('\n  ').slice(1).sort()]).toEqual([
    'bad_action',
    expect.stringMatching(/^actions.a is `.\/missing.js`, which cannot be loaded/),
    expect.stringMatching(/^actions.b.handler .* `nope` export/),
    expect.stringMatching(/^actions.b.post\[1\] .* no database/),
    expect.stringMatching(/^actions.b.post\[2\] must be/),
    expect.stringMatching(/^actions.c needs one handler/),
  ])
})

test('a function is taken as callback style by its parameters, and a class or a whole action can be loaded', async () => {
  const env = { factor: 3, seen: [] }
  const scale = { handler: 'old', post: ['forms.mjs#Add', 'forms.mjs#twice'], observer: ['note', 'watch'] }
  const dispatch = await loadDispatcher({ actions: { scale } }, { basePath: modules(), env })
  expect([await dispatch('scale', 2), await dispatch('scale', -1)]).toMatchObject([
    { success: true, output: 9 },
    { success: false, output: 'negative' },
  ])
  expect(env.seen).toEqual([2, [9, null], -1, [undefined, 'negative']])
})
