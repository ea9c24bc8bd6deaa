// test/released has a folder for each release, with programs as they were written for it. They are never edited.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { newDatabase } from '../support/postgres.js'
import { COMPILERS, compile, listening, node, promisedOutput } from './tools.js'

/** What a compile error says is not promised, only its line. */
const filesIn = (...path) => {
  const folder = join('test/released', ...path)
  const names = readdirSync(folder, { recursive: true }).filter((name) => /\.(ts|routes)$/.test(name))
  const textOf = (name) => readFileSync(join(folder, name), 'utf8').replace(/\/\/ error: .*/g, '// error: TS')
  return Object.fromEntries(names.map((name) => [name, textOf(name)]))
}

/** How to run each example, and what it must then do. */
const EXAMPLES = {
  async checkout(cwd) {
    expect(await node(['out/checkout/main.js'], { cwd })).toContain('Order ord_1 placed: 1,249.50 EUR, held for review')
  },
  async approval(cwd) {
    const started = await node(['out/approval/start.js', '80'], { cwd })
    const [, ...args] = started.split('npx tsx ')[1].trim().split(' ')
    expect(await node(['out/approval/approve.js', ...args], { cwd })).toContain('Paying 80 EUR, approved by finance')
  },
  async blog(cwd) {
    const blog = await listening(process.execPath, ['--import', 'tsx', 'blog/main.ts'], { cwd })
    expect((await fetch(`${blog.url}/posts`)).status).toBe(200)
  },
  async saga(cwd) {
    const printed = await node(['--import', 'tsx', 'saga/main.ts'], { cwd })
    expect(printed).toContain('already booked as refund-2')
    expect(printed).toContain('Balance: 0 EUR. Reserved: 0. Shipped: 0.')
  },
  // Its tests were `shop.test.ts`, which Vitest would take for its own.
  async shop(cwd) {
    const args = ['--test', '--test-reporter', 'tap', 'out/shop/shop-tests.js']
    expect(await node(args, { cwd })).toContain('# pass 6\n# fail 0\n')
  },
}

describe.each(readdirSync('test/released'))('the programs of %s', (release) => {
  test.each(Object.keys(COMPILERS))(
    'its type tests compile on TypeScript %s, and its mistakes still fail on their lines',
    (compiler) => compile(filesIn(release, 'types'), compiler),
  )

  describe('from its docs', () => {
    const programs = filesIn(release, 'docs')
    let cwd
    let env
    beforeAll(async () => {
      cwd = (await compile(programs)).folder
      env = { ...process.env, DATABASE_URL: await newDatabase() }
    })

    test.each(Object.keys(programs))('%s prints what it says', async (name) => {
      expect(await node([join('out', name.replace(/ts$/, 'js'))], { cwd, env })).toBe(promisedOutput(programs[name]))
    })
  })

  describe('from its examples', () => {
    let cwd
    beforeAll(async () => {
      cwd = (await compile(filesIn(release, 'examples'))).folder
    })

    test.each(readdirSync(join('test/released', release, 'examples')))('%s runs', (name) => EXAMPLES[name](cwd))
  })
})

describe.each(Object.keys(COMPILERS))('on TypeScript %s', (compiler) => {
  test.each([true, false])(
    'a class of 1.0 keeps its own statics of the new names (fields defined: %s)',
    async (useDefineForClassFields) => {
      const files = { 'main.ts': readFileSync('test/released/1.0/own-statics.ts', 'utf8') }
      const { folder } = await compile(files, compiler, { useDefineForClassFields })
      expect(await node(['out/main.js'], { cwd: folder })).toBe('action 1 1\naction 2 1\nretry 3 120 aa\n')
    },
  )
})
