import { join } from 'node:path'
import { expect, test } from 'vitest'
import { installed, run } from '../package/tools.js'

test('of 300 generated strict programs, the right ones compile, and none that compiles fails on its wiring', async () => {
  const library = join(installed.full, 'node_modules/ni-flow')
  const args = ['test/typing/main.js', '--count', '300', '--package', library]
  const { code, stdout, stderr } = await run(process.execPath, args, { timeout: 280_000 })
  expect(code, stdout + stderr).toBe(0)
})
