import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { countInstantiations } from '../bench/budgets/instantiations.js'
import { COMPILERS, compile, node, project } from './tools.js'

const fixtures = Object.fromEntries(
  readdirSync('test/package/types').map((name) => [name, readFileSync(join('test/package/types', name), 'utf8')]),
)

const numbers = Array.from({ length: 100 }, (_, index) => index + 1)
const longChain = `
import { Interactor, type } from 'ni-flow'
${numbers
  .map(
    (n) => `export class S${n} extends Interactor.dependsOn({ s${n % 10}: type<number>() })
      .receive('k${n - 1}', type<number>()).provide('k${n}', type<number>()).failsWith('r${n}', type<{ n: ${n} }>()) {
      perform() { this.context.k${n} = this.context.k${n - 1} + this.flow.env.s${n % 10} }
    }`,
  )
  .join('\n')}
export class Long extends Interactor.receive('k0', type<number>()) {
  static perform = this.action()${numbers.map((n) => `.then(S${n})`).join('')}
}
export const env = { ${numbers.slice(0, 10).map((n) => `s${n - 1}: 1`)} }
const { context, failure } = await Long.perform({ k0: 1 }, { env })
const last: number | undefined = failure?.code === 'r77' ? failure.details.n satisfies 77 : context.k100
console.log(last)`

describe.each(Object.keys(COMPILERS))('on TypeScript %s', (compiler) => {
  test('right code compiles, and each mistake fails on its line with its wording', async () => {
    const { folder } = await compile(fixtures, compiler)
    expect(await node(['out/overview.js'], { cwd: folder })).toBe(
      'flagged\ncharged 2000\no1\n1970-01-01T00:00:00.000Z\n',
    )
    expect(await node(['out/subclasses.js'], { cwd: folder })).toBe('done\n')
    expect(await node(['out/place-order.js'], { cwd: folder })).toBe('placed 2\nreceipt 2 for took tea, order\n')
  })

  test('a chain of 100 steps with reasons and services compiles, and its emitted declarations serve another project', async () => {
    const { folder } = await compile({ 'long.ts': longChain }, compiler)
    expect(await node(['out/long.js'], { cwd: folder })).toBe('101\n')
    const user = `
      import { Interactor, type } from 'ni-flow'
      import { env, Long, S2 } from './long.js'
      export const last: number = (await Long.performOrThrow({ k0: 1 }, { env })).context.k100
      Long.perform({ k0: 1 }) // error: needs the service
      Long.perform({}, { env }) // error: 'k0' is missing
      export class Outer extends Interactor.receive('other', type<number>()) {
        static perform = this.action(S2) // error: needs the key \`k1\`
      }`
    await compile({ 'long.d.ts': readFileSync(join(folder, 'out/long.d.ts'), 'utf8'), 'user.ts': user }, compiler)
  })

  test('an option takes `undefined` under `exactOptionalPropertyTypes`', async () => {
    await compile({ 'optional.ts': fixtures['optional.ts'] }, compiler, { exactOptionalPropertyTypes: true })
  })

  test('the emitted declarations of a function that returns a class serve another project', async () => {
    const { folder } = await compile({ 'factories.ts': fixtures['factories.ts'] }, compiler)
    const user = `
      import { Interactor } from 'ni-flow'
      import { counter, first } from './factories.js'
      const Count = counter(1).configure({ env: { db: 'pool' } })
      export const to: number[] = (await Count.performOrThrow({ from: [1] })).context.to
      export const found: Date = (await first<Date>().performOrThrow({ items: [new Date()] })).context.found
      Count.perform({}) // error: 'from' is missing
      export class Outer extends Interactor { static perform = this.action(counter(2)) }
      Outer.perform({ from: [1] }) // error: needs the service`
    const declarations = readFileSync(join(folder, 'out/factories.d.ts'), 'utf8')
    await compile({ 'factories.d.ts': declarations, 'user.ts': user }, compiler, { skipLibCheck: false })
  })

  test('the declarations compile without `skipLibCheck`', async () => {
    const entries = ['', '/durable', '/sqlite', '/postgres', '/bullmq', '/inspect', '/schema', '/testing', '/dispatch']
    const main = entries.map((entry, n) => `export * as entry${n} from 'ni-flow${entry}'`).join('\n')
    await compile({ 'main.ts': main }, compiler, { skipLibCheck: false })
  })

  test('static chains work where class fields compile to assignments, in a CommonJS project', async () => {
    const code = `
      import { Interactor, type } from 'ni-flow'
      class Base extends Interactor.mutate('log', type<string[]>()) {
        static perform = this.action((context) => context.log.push('base'))
      }
      class Child extends Base {
        static perform = Base.perform.then((context) => context.log.push('child'))
      }
      console.log([Base.performSync({ log: [] }).context.log, Child.performSync({ log: [] }).context.log].join(' '))`
    const { folder } = await compile({ 'main.cts': code }, compiler, { useDefineForClassFields: false })
    expect(await node(['out/main.cjs'], { cwd: folder })).toBe('base base,child\n')
  })
})

test.each([
  { isStrict: false, budget: 600_000 },
  { isStrict: true, budget: 650_000 },
])(
  '300 interactors in 30 chains, each with a reason and a service, take under $budget instantiations (strict: $isStrict)',
  ({ isStrict, budget }) => {
    expect(countInstantiations({ isRich: true, isStrict, folder: project({}), entry: 'ni-flow' })).toBeLessThan(budget)
  },
)
