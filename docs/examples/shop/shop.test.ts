import assert from 'node:assert/strict'
import { after, beforeEach, test } from 'node:test'
import { memoryStore, startWorker } from 'ni-flow/durable'
import { manualClock, stub } from 'ni-flow/testing'
import { openDatabase, orders, products } from './database.js'
import { PlaceOrder, SaveOrder } from './orders.js'
import { ImportProducts } from './products.js'

const db = await openDatabase()
const shipped: string[] = []
const env = { db, warehouse: (line: string) => void shipped.push(line) }
const store = memoryStore()
const stock = async () => (await db.select().from(products))[0]?.stock

beforeEach(async () => {
  shipped.length = 0
  await db.delete(orders)
  await db.delete(products)
  await db.insert(products).values({ sku: 'lamp', cents: 20_000, stock: 5 })
})

after(() => db.$client.close())

test('a small order ships at once', async () => {
  const { output } = await PlaceOrder.performOrThrow({ sku: 'lamp', quantity: 2 }, { env, store })
  assert.deepEqual([output, await stock(), shipped], [{ total: 40_000 }, 3, ['Ship 2 x lamp']])
})

test('an order for too many says how many are left', async () => {
  const { failure } = await PlaceOrder.perform({ sku: 'lamp', quantity: 6 }, { env, store })
  assert(failure?.code === 'out_of_stock')
  assert.equal(failure.details.left, 5)
})

test('an order that cannot be saved takes no stock', async () => {
  const replace = [stub(SaveOrder, { throws: new Error('The disk is full') })]
  await assert.rejects(PlaceOrder.perform({ sku: 'lamp', quantity: 1 }, { env, store, replace }), /disk is full/)
  assert.equal(await stock(), 5)
})

test('a large order ships once it is approved', async () => {
  const { uid, status } = await PlaceOrder.perform({ sku: 'lamp', quantity: 3 }, { env, store })
  assert.deepEqual([status, shipped], ['waiting', []])
  await PlaceOrder.resume(uid, 'reviewed', { approved: true }, { env, store })
  assert.deepEqual(shipped, ['Ship 3 x lamp'])
})

test('a large order that nobody reviews expires, and its stock goes back', async () => {
  const clock = manualClock()
  const { uid } = await PlaceOrder.perform({ sku: 'lamp', quantity: 3 }, { env, store, clock })
  assert.equal(await stock(), 2)

  await clock.advance('2d')
  const worker = startWorker({ flows: [PlaceOrder], env, store, clock })
  await clock.advance('1s')
  await worker.stop()

  const result = await PlaceOrder.findRun(uid, { store })
  assert.deepEqual([result?.failure?.code, await stock(), shipped], ['expired', 5, []])
})

test('an import takes the good rows and reports the bad ones', async () => {
  const desk = { sku: 'desk', cents: 9_000, stock: 1 }
  const rows = [{ ...desk, cents: -1 }, desk, desk]
  const { context, recovered } = await ImportProducts.performOrThrow({ rows }, { env })
  assert.deepEqual(context.skus, [undefined, 'desk', undefined])
  assert.deepEqual(
    recovered.map(({ index }) => index),
    [0, 2],
  )
})
