import { stringify, unflatten } from 'devalue'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Serializer } from '../../../src/durable/format/serializer.js'

const serializer = new Serializer([])

test('devalue reads what is written here, and what it writes is read here', async () => {
  const value = fc.anything({
    key: fc.string().filter((key) => key !== '__proto__'),
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withNullPrototype: true,
    withSparseArray: true,
    maxDepth: 3,
  })
  const property = fc.asyncProperty(value, async (one) => {
    const text = await serializer.encode('Flow', one)
    const expected = stringify(one)
    expect(stringify(unflatten(JSON.parse(text)))).toBe(expected)
    expect(stringify(await serializer.decode(JSON.parse(expected)))).toBe(expected)
  })
  await fc.assert(property, { numRuns: 1000 })
})

test('views that 1.0 stored with their whole buffer are read', async () => {
  const { buffer } = new Uint8Array([1, 2, 3, 4])
  const views = [new Uint8Array(buffer, 1, 2), new DataView(buffer, 3)]
  const [bytes, view] = await serializer.decode(JSON.parse(stringify(views)))
  expect([[...bytes], view.getUint8(0), bytes.buffer === view.buffer]).toEqual([[2, 3], 4, true])
})

test('a vast array with one item costs one item', async () => {
  const text = await serializer.encode('Flow', Object.assign([], { 4000000000: 'a' }))
  const read = await serializer.decode(JSON.parse(text))
  expect([text.length < 50, read.length, Object.keys(read)]).toEqual([true, 4_000_000_001, ['4000000000']])
})

test.each([[undefined], [[]], [[[1]]], [[{ a: 'length' }]], [[['Nonsense']]], [[['Set', -2]]], [[['Map', 0.5, 0]]]])(
  'the damaged JSON %j is refused',
  async (json) => {
    await expect(serializer.decode(json)).rejects.toThrow()
  },
)
