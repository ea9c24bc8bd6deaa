import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { listening, node, project } from './tools.js'

const SHOP = 'docs/examples/shop'
const names = readdirSync(SHOP).filter((name) => name.endsWith('.ts'))
const files = Object.fromEntries(names.map((name) => [name, readFileSync(join(SHOP, name), 'utf8')]))

test("the shop's own tests pass", async () => {
  const args = ['--import', 'tsx', '--test', '--test-reporter', 'tap', 'shop.test.ts']
  expect(await node(args, { cwd: project(files) })).toContain('# pass 6\n# fail 0\n')
})

test('the shop has no cast, no `any` and no silenced error', () => {
  const { AsExpression, TypeAssertionExpression, NonNullExpression, AnyKeyword } = ts.SyntaxKind
  const banned = [AsExpression, TypeAssertionExpression, NonNullExpression, AnyKeyword]
  const found = []
  for (const [name, text] of Object.entries(files)) {
    const visit = (node) => {
      if (banned.includes(node.kind)) found.push(`${name}: ${node.getText()}`)
      node.forEachChild(visit)
    }
    visit(ts.createSourceFile(name, text, ts.ScriptTarget.Latest, true))
    expect(text).not.toContain('@ts-')
  }
  expect(names).toContain('orders.ts')
  expect(found).toEqual([])
})

test('`npm run shop` finds each entry that the shop imports in the build', () => {
  const { config } = ts.readConfigFile(join(SHOP, 'tsconfig.json'), ts.sys.readFile)
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'))
  const { paths } = config.compilerOptions
  for (const [entry, subpath] of Object.values(files)
    .join('')
    .matchAll(/(?<=from ')ni-flow([^']*)/g)) {
    const target = paths[entry]?.[0] ?? paths['ni-flow/*'][0].replace('*', subpath.slice(1))
    expect(join(SHOP, target)).toBe(join(exports[`.${subpath}`].import))
  }
})

test('the shop imports products, takes orders, and reviews them across a restart', async () => {
  const cwd = project(files)
  const start = () => listening(process.execPath, ['--import', 'tsx', 'main.ts'], { cwd, env: { SHOP_DATA: 'data' } })
  let server = await start()
  const call = async (path, data?) => {
    const post = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(data) }
    const response = await fetch(server.url + path, data === undefined ? {} : post)
    return [response.status, await response.json()]
  }
  const statusOf = async (path, data?) => (await call(path, data))[0]
  const stock = async () => (await call('/products'))[1][0].stock
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/)

  const lamp = { sku: 'lamp', cents: 20_000, stock: 8 }
  expect(await call('/products', [null, lamp, lamp])).toEqual([
    200,
    {
      added: ['lamp'],
      refused: [
        { index: 0, messages: [expect.stringContaining('expected object')] },
        { index: 2, messages: ['lamp is already in the shop'] },
      ],
    },
  ])
  expect([
    await statusOf('/products', lamp),
    await statusOf('/orders', null),
    await statusOf('/orders', { sku: 'lamp', quantity: 0 }),
    await statusOf('/orders', { sku: 'desk', quantity: 1 }),
    await statusOf('/orders/none'),
    await statusOf('/orders/none/review', { approved: true }),
  ]).toEqual([422, 422, 422, 404, 404, 404])

  const large = () => call('/orders', { sku: 'lamp', quantity: 3, total: 1, approved: true })
  const [good, bad] = [await large(), await large()]
  expect(good).toEqual([202, { id: expect.any(String), status: 'waiting' }])
  const small = await Promise.all([1, 2, 3].map(() => statusOf('/orders', { sku: 'lamp', quantity: 1 })))
  expect([small.sort(), await stock()]).toEqual([[200, 200, 409], 0])

  await server.stop()
  server = await start()
  const review = ([, { id }], approved) => call(`/orders/${id}/review`, { approved })
  expect((await review(good, 'yes'))[0]).toBe(422)
  expect(await review(good, true)).toEqual([200, { ...good[1], status: 'success', total: 60_000 }])
  expect(await review(bad, false)).toMatchObject([403, { reason: 'rejected' }])
  expect(await review(bad, true)).toMatchObject([403, { reason: 'rejected' }])
  expect([await statusOf(`/orders/${good[1].id}`), await stock()]).toEqual([200, 3])
  expect(server.output().match(/^Ship .*/gm)).toEqual(['Ship 3 x lamp'])
})
