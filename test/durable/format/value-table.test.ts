import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Heap } from '../../../src/durable/format/heap.js'
import { Serializer } from '../../../src/durable/format/serializer.js'
import { applySplices, splicesBetween } from '../../../src/durable/format/splices.js'
import { ValueTable } from '../../../src/durable/format/value-table.js'

const tableOn = (heap) => new ValueTable(heap, new Serializer([]), 'Flow')

/** Another process, which has only these nodes. */
function readerOf(nodes) {
  const heap = new Heap()
  for (const node of JSON.parse(JSON.stringify(nodes))) heap.load(node)
  return tableOn(heap)
}

const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom('#1', '#u', '##', '#'),
  fc.string({ minLength: 300, maxLength: 900 }),
)
const value = fc.anything({
  values: [text, fc.double(), fc.boolean(), fc.constantFrom(null, undefined)],
  key: text.filter((key) => key !== '__proto__'),
  withBigInt: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withTypedArray: true,
  withNullPrototype: true,
  withSparseArray: true,
  maxDepth: 3,
})

test('splices turn any list into any other', () => {
  const list = fc.array(fc.nat(3), { maxLength: 40 })
  fc.assert(
    fc.property(list, list, (before, after) => {
      const items = [...before]
      applySplices(items, splicesBetween(before, after))
      expect(items).toEqual(after)
    }),
    { numRuns: 3000 },
  )
})

test('every version of a changing value comes back, also when the nodes of the others are dropped', async () => {
  const change = fc.tuple(fc.nat(), fc.nat(2), fc.array(value, { maxLength: 3 }), fc.boolean())
  const property = fc.asyncProperty(fc.array(change, { minLength: 1, maxLength: 25 }), async (changes) => {
    const heap = new Heap()
    const table = tableOn(heap)
    const versions = []
    let [list, like] = [[1, 2, 3, 4, 5, 6, 7, 8], undefined]
    for (const [at, removed, added, isKept] of changes) {
      list = list.toSpliced(at % (list.length + 1), removed, ...added)
      const version = { list, byIndex: { ...list } }
      like = await table.put(version, { like })
      versions.push({ version, item: like, isKept })
    }
    const kept = versions.filter(({ isKept }) => isKept)
    for (const [wanted, nodes] of [
      [versions.toReversed(), heap.unsaved],
      [kept, heap.reachableFrom(kept.map(({ item }) => item))],
    ]) {
      const reader = readerOf(nodes)
      for (const { version, item } of wanted) expect(await reader.get(item)).toEqual(version)
    }
  })
  await fc.assert(property, { numRuns: 150 })
})

test('shared references and cycles hold across saves', async () => {
  const heap = new Heap()
  const table = tableOn(heap)
  const order = { lines: [] }
  order.lines.push({ order })
  const items = [await table.put(order), await table.put({ line: order.lines[0] })]
  const reader = readerOf(heap.unsaved)
  const [{ line }, read] = [await reader.get(items[1]), await reader.get(items[0])]
  expect([line.order === read, read.lines[0] === line]).toEqual([true, true])
})

test('a thorough save finds a change in place, and leaves the earlier version as it was', async () => {
  const heap = new Heap()
  const table = tableOn(heap)
  const data = { deep: { date: new Date(1), list: [1] }, same: { a: 1 } }
  const first = await table.put(data)
  expect(await table.put(data, { isThorough: true })).toBe(first)
  data.deep.date.setTime(2)
  data.deep.list.push(2)
  const second = await table.put(data, { isThorough: true })
  const reader = readerOf(heap.unsaved)
  expect([(await reader.get(first)).deep, await reader.get(second)]).toEqual([{ date: new Date(1), list: [1] }, data])
})

test.each([
  ['a list', [], (list, n) => [...list, { n }]],
  ['the front of a list', [], (list, n) => [n, ...list]],
  ['a queue', [], (list, n) => [...list.slice(1), n * 2, n * 2 + 1]],
  ['an object with a count', { count: 0 }, (all, n) => ({ ...all, count: n, [`key${n}`]: n })],
  ['a Map', new Map(), (map, n) => new Map(map).set(n, { n })],
  ['a Set', new Set(), (set, n) => new Set(set).add(`id${n}`)],
  ['a text', '', (log, n) => `${log}line ${n}\n`],
])('%s that grows costs what was added', async (_, empty, grow) => {
  const sizes = []
  for (const rounds of [200, 2000]) {
    const heap = new Heap()
    const table = tableOn(heap)
    let [inner, like] = [empty, undefined]
    for (let n = 0; n < rounds; n++) {
      inner = grow(inner, n)
      like = await table.put({ inner }, { like })
    }
    expect(await readerOf(heap.unsaved).get(like)).toEqual({ inner })
    sizes.push(JSON.stringify(heap.unsaved).length)
  }
  expect(sizes[1] / sizes[0]).toBeLessThan(15)
})

test('a value that is very deep or very long comes back', async () => {
  const heap = new Heap()
  let deep = Array.from({ length: 200_000 }, (_, n) => n)
  for (let n = 0; n < 20_000; n++) deep = [deep]
  const item = await tableOn(heap).put(deep)
  let read = await readerOf(heap.reachableFrom([item])).get(item)
  while (read.length === 1) [read] = read
  expect(read).toHaveLength(200_000)
})
