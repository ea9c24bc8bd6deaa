import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { runInNewContext } from 'node:vm'
import Decimal from 'decimal.js'
import { describe, expect, test } from 'vitest'
import { sqliteStore } from '../../../src/stores/sqlite/index.js'
import { eventually, scratchFile, tapped, world } from '../../support/stores.js'
import { boxes, get, nested, PLACES, put } from './places.js'

const decimals = { name: 'decimal', match: Decimal, store: String, fetch: (text) => new Decimal(text) }
const VIEWS = [
  ...[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView],
]

describe.each(Object.keys(PLACES))('in the %s', (place) => {
  async function through(value) {
    const here = { ...tapped({ codecs: [boxes, decimals] }), eventually }
    let written = 0
    here.taps.insert = here.taps.update = (proceed, ...args) => {
      written += JSON.stringify(args).length
      return proceed()
    }
    const read = await get(await put(here, place, value), place)
    expect(here.reported).toEqual([])
    return { read, written }
  }

  test('a 16-byte view of a 10 MB buffer stores 16 bytes', async () => {
    const views = [new ArrayBuffer(10_000_000), new SharedArrayBuffer(10_000_000)].flatMap((buffer) => {
      new Uint8Array(buffer).fill(255).fill(7, 64, 80)
      const all = VIEWS.map((View) => new View(buffer, 64, 16 / (View.BYTES_PER_ELEMENT ?? 1)))
      return [...all, Buffer.from(buffer, 64, 16)]
    })
    const { read, written } = await through(views)
    const facts = (view) => [view.constructor, [...new Uint8Array(view.buffer, view.byteOffset, view.byteLength)]]
    expect(read.map(facts)).toEqual(views.map(facts))
    expect(written).toBeLessThan(30_000)
  })

  test('unusual values come back as they were', async () => {
    const values = () => ({
      boxed: [Object(1), Object(Number.NaN), Object('a'), Object(false), Object(1n)],
      numbers: [-0, 0, Number.NaN, Infinity, -Infinity, 2n ** 70n, undefined, null],
      invalid: new Date(Number.NaN),
      holes: [Object.assign([], { 1: undefined, 2: 'a', length: 4 }), new Array(2)],
      bare: Object.assign(Object.create(null), { a: 1 }),
      keys: { constructor: 1, length: 2, '': 3, '#1': 4, '\ud800': 5 },
      texts: ['\ud800', 'a\0b', '#u', `${'x'.repeat(255)}😀\udc00`],
      map: new Map([[{ a: 1 }, new Set([[], undefined])]]),
      others: [/a\//giu, new URL('https://example.com/?a#b'), new Uint8Array([1]).buffer, Buffer.alloc(0)],
    })
    const { read } = await through({ values: values(), query: new URLSearchParams('a=1&a=2') })
    expect(read.values).toStrictEqual(values())
    expect(read.query.getAll('a')).toEqual(['1', '2'])
  })

  test('shared references and cycles hold, also through an array with holes or from another realm', async () => {
    const order = { lines: new Array(3), index: runInNewContext('new Map()') }
    order.lines[1] = order
    order.index.set('lines', order.lines)
    const { read } = await through(order)
    expect([read.lines[1] === read, read.index.get('lines') === read.lines]).toEqual([true, true])
  })

  test('only the values of own, enumerable properties are kept, and only the items of a collection', async () => {
    const pattern = Object.assign(/a/g, { lastIndex: 1 })
    const extra = { extra: 1 }
    const object = Object.defineProperties({}, { got: { get: () => 1, enumerable: true }, hidden: { value: 2 } })
    const list = Object.assign([], { 1: 'a' }, extra)
    const { read } = await through([pattern, object, list, Object.assign(new Map(), extra)])
    expect([read[0].lastIndex, Object.getOwnPropertyNames(read[1]), read[1].got]).toEqual([0, ['got'], 1])
    expect([Object.keys(read[2]), Object.keys(read[3])]).toEqual([['1'], []])
  })

  test('an error keeps its code and a long line of causes', async () => {
    let error = new AggregateError([new TypeError('first')], 'all')
    for (let n = 0; n < 500; n++) error = Object.assign(new Error(`level ${n}`, { cause: error }), { code: n })
    let { read } = await through(error)
    for (let n = 499; n >= 0; n--, read = read.cause) expect([read.message, read.code]).toEqual([`level ${n}`, n])
    expect([read instanceof AggregateError, read.errors]).toEqual([true, [new TypeError('first')]])
  })

  // Codecs do not apply to the fields of an exception.
  if (place === 'exception') return

  test('a codec matches the instances of a function-style constructor', async () => {
    const { read } = await through({ price: new Decimal('0.1'), other: { price: 1 } })
    expect([read.price.plus('0.2').toString(), read.other]).toEqual(['0.3', { price: 1 }])
  })
})

test.each([3000, 99_990])('a value that is %i deep is read by another process, from every place', async (depth) => {
  // An exception has too little room for the deeper one.
  const places = Object.keys(PLACES).filter((place) => place !== 'exception' || depth === 3000)
  const files = []
  for (const place of places) {
    const path = scratchFile()
    await put({ ...world(undefined, sqliteStore(path, { codecs: [boxes] })), eventually }, place, nested(depth))
    files.push(`${place}=${path}`)
  }
  const reader = fileURLToPath(new URL('depth-reader.ts', import.meta.url))
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', reader, ...files])
  expect(JSON.parse(stdout)).toEqual(Object.fromEntries(places.map((place) => [place, depth])))
})
