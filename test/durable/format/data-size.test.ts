import { stringify } from 'devalue'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { bytesOf } from '../../../src/durable/format/bytes.js'
import { dataSizeOf } from '../../../src/durable/format/data-size.js'
import { Heap } from '../../../src/durable/format/heap.js'
import { Serializer } from '../../../src/durable/format/serializer.js'
import { ValueTable } from '../../../src/durable/format/value-table.js'
import { similarRows } from './large-values.js'

async function sizeOf(value) {
  const heap = new Heap()
  return dataSizeOf(heap, [await new ValueTable(heap, new Serializer([]), 'Flow').put(value)], Infinity)
}

test('no data counts as more than format 1 took for it', async () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom('#1', '#u', '"', 'twice'),
    fc.string({ minLength: 41, maxLength: 300 }),
  )
  const value = fc.anything({
    values: [text, fc.double(), fc.nat(3), fc.boolean(), fc.constantFrom(null, undefined)],
    key: text.filter((key) => key !== '__proto__'),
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
  const property = fc.asyncProperty(fc.array(value), async (list) => {
    expect(await sizeOf(list)).toBeLessThanOrEqual(bytesOf(stringify(list)))
  })
  await fc.assert(property, { seed: 1414, numRuns: 300 })
})

test('plain data counts as nearly what format 1 took, so the limit is no looser than it was', async () => {
  const rows = similarRows(1000)
  expect(await sizeOf(rows)).toBeGreaterThan(0.95 * stringify(rows).length)
})
