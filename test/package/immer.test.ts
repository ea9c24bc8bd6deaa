import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { nodeAt, packagesAt } from '../support/runtimes.js'
import { installed, node, project, run } from './tools.js'

test.each(['development', 'production'])("an application's immer 10 or 11 takes a draft, in %s", async (NODE_ENV) => {
  const cwd = project({ 'main.js': readFileSync('test/package/programs/immers.js') }, installed.bare)
  const immer10 = `${packagesAt('test/runtimes')}/node_modules/immer10`
  const answers = Object.entries(JSON.parse(await node(['main.js', immer10], { cwd, env: { NODE_ENV } })))
  expect(answers).toHaveLength(8)
  for (const [builds, { patched, ...answer }] of answers) {
    expect(answer, builds).toEqual({
      current: { lines: [{ n: 5 }, { n: 2 }] },
      original: { lines: [{ n: 1 }] },
      produced: 6,
      afterProduce: 5,
    })
    // docs/context.md leaves out this one build for `applyPatches`.
    if (NODE_ENV !== 'production' || !builds.endsWith('require 10')) expect(patched, builds).toEqual([{ n: 2 }])
  }
})

test.each([
  ['this Node', 'all', () => process.execPath],
  ['Node 24', 'none', () => nodeAt(24)],
  ['Node 24', 'all', () => nodeAt(24)],
])("the context's tests pass on %s, with %s of immer's plugins on from the start", async (_, plugins, program) => {
  const args = ['node_modules/vitest/vitest.mjs', 'run', '--project=quick-isolated', '--reporter=json', 'test/context']
  const { code, stdout, stderr } = await run(program(), args, { env: { ...process.env, NI_FLOW_PLUGINS: plugins } })
  const tests = JSON.parse(stdout).testResults.flatMap(({ assertionResults }) => assertionResults)
  expect(tests.filter(({ status }) => status !== 'passed')).toEqual([])
  expect(code, stderr).toBe(0)
  expect(tests.map(({ title }) => title)).toContain(`a test file starts with ${plugins} of immer's plugins`)
})
