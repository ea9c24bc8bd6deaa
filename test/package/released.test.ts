// test/released holds programs as they were written for 1.0. They are never edited.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { COMPILERS, compile, listening, node } from './tools.js'

const filesIn = (folder) =>
  Object.fromEntries(
    readdirSync(folder, { recursive: true })
      .filter((name) => /\.(ts|routes)$/.test(name))
      .map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
  )

describe.each(Object.keys(COMPILERS))('on TypeScript %s', (compiler) => {
  test("1.0's type tests compile, and its mistakes still fail on their lines", async () => {
    // What a message says is not promised.
    const files = Object.entries(filesIn('test/released/types'))
    await compile(
      Object.fromEntries(files.map(([name, text]) => [name, text.replace(/\/\/ error: .*/g, '// error: TS')])),
      compiler,
    )
  })

  test.each([true, false])(
    'a class keeps its own statics of the new names (fields defined: %s)',
    async (useDefineForClassFields) => {
      const files = { 'main.ts': readFileSync('test/released/own-statics.ts', 'utf8') }
      const { folder } = await compile(files, compiler, { useDefineForClassFields })
      expect(await node(['out/main.js'], { cwd: folder })).toBe('action 1 1\naction 2 1\nretry 3 120 aa\n')
    },
  )
})

test("1.0's examples compile and run", async () => {
  const { folder: cwd } = await compile(filesIn('test/released/examples'))
  expect(await node(['out/checkout/main.js'], { cwd })).toContain('Order ord_1 placed: 1,249.50 EUR, held for review')

  const started = await node(['out/approval/start.js', '80'], { cwd })
  const [, ...args] = started.split('npx tsx ')[1].trim().split(' ')
  expect(await node(['out/approval/approve.js', ...args], { cwd })).toContain('Paying 80 EUR, approved by finance')

  const blog = await listening(process.execPath, ['--import', 'tsx', 'blog/main.ts'], { cwd })
  expect((await fetch(`${blog.url}/posts`)).status).toBe(200)
})
