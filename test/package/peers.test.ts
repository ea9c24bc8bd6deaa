import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { nodeAt, packagesAt } from '../support/runtimes.js'
import { run } from './tools.js'

const read = (folder) => JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'))

async function expectHttpTestsToPass(name, node) {
  const folder = packagesAt(name)
  const args = ['node_modules/vitest/vitest.mjs', 'run', '--project=quick', '--reporter=json', 'test/http']
  const { code, stdout, stderr } = await run(node, args, { env: { ...process.env, NI_FLOW_HONO: folder } })
  const tests = JSON.parse(stdout).testResults.flatMap(({ assertionResults }) => assertionResults)
  expect(tests.filter(({ status }) => status !== 'passed')).toEqual([])
  expect(code, stderr).toBe(0)
  expect(tests.map(({ title }) => title)).toContain(`Hono and its server come from ${folder}`)
}

test('the HTTP tests pass on the lowest Hono and server that package.json allows', async () => {
  const { peerDependencies } = read('.')
  for (const [name, version] of Object.entries(read('test/runtimes/lowest').dependencies))
    expect(`${/[\d.]+/.exec(peerDependencies[name])[0]}.0`).toContain(version)
  await expectHttpTestsToPass('test/runtimes/lowest', process.execPath)
})

test('the HTTP tests pass on Hono 5', () => expectHttpTestsToPass('test/runtimes', nodeAt(24)))
