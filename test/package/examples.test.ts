import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { compile, node, project, run } from './tools.js'

test('the examples compile against the package', async () => {
  const names = readdirSync('docs/examples', { recursive: true }).filter(
    (name) => name.endsWith('.ts') && !name.includes('node_modules'),
  )
  await compile(Object.fromEntries(names.map((name) => [name, readFileSync(join('docs/examples', name), 'utf8')])))
})

test('npm start prints a good order and a declined one', async () => {
  const { code, stdout } = await run('npm', ['start'])
  expect(code).toBe(0)
  expect(stdout).toContain('Order ord_1 placed: 1,249.50 EUR, held for review')
  expect(stdout).toContain('Order refused: card was declined')
  expect(stdout).toContain('rollback ReserveStock: success')
  expect(stdout.match(/Monitors in stock: 2/g)).toHaveLength(2)
})

test('the approval example starts in one command and ends in another', async () => {
  const env = { ...process.env, FLOWS_DB: join(project({}), 'flows.db') }
  const example = (...args) => node(['--import', 'tsx', ...args], { env })
  const started = await example('docs/examples/approval/start.ts', '80')
  expect(started).toContain('Holding 80 EUR')
  const command = started.split('npx tsx ')[1].trim().split(' ')
  expect(await example(...command)).toBe(
    "Paying 80 EUR, approved by finance\nThe approval was applied, and the run's status is success\n",
  )
  expect(await example(...command)).toBe("The approval was late, and the run's status is success\n")
})

test('the saga example is killed in its refund, and a second process finishes it and ships nothing', async () => {
  const { code, stdout, stderr } = await run('npx', ['tsx', 'docs/examples/saga/main.ts'])
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.not.stringContaining('Error') })
  const keys = []
  const numbered = (key) => (keys.includes(key) ? keys.indexOf(key) + 1 : keys.push(key))
  expect(stdout.replace(/(?<=with key )\S+(?=: )/g, numbered)).toBe(`The first process takes an order.
  warehouse: reserve a lamp, with key 1: booked as reserve-1
  bank: charge 80 EUR, with key 2: booked as charge-1
  carrier: no van now, though a second try would find one
  bank: refund charge-1, with key 3: booked as refund-2
It dies of SIGKILL, before it hears the bank's answer.

A second process starts a worker.
  bank: refund charge-1, with key 3: already booked as refund-2
  warehouse: release reserve-1, with key 4: booked as release-2
The order ends as a failure: The carrier has no van.

The bank's books:
  charge-1    80 EUR
  refund-2   -80 EUR
Balance: 0 EUR. Reserved: 0. Shipped: 0.
`)
})
