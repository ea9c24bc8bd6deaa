import { expect, test } from 'vitest'
import { fingerprint } from '../../src/context/fingerprint.js'

const shared = [() => {}, () => {}, new (class {})(), new (class {})(), Symbol('a'), Symbol('a')]

function values() {
  const cycle = { a: 1 }
  cycle.self = cycle
  const primitives = [1, '1', 1n, true, 'true', null, undefined, 'undefined', NaN, Symbol.for('a')]
  const lists = [[], [1], [[1]], ['a,string b'], ['a', 'b'], ['a,b'], new Set([1]), new Map([['a', 1]]), [['a', 1]]]
  const others = [{}, { a: 1 }, { a: undefined }, new Date(1), new Date(2), Buffer.from('a'), Buffer.from('b'), cycle]
  return [...primitives, ...lists, ...others, ...shared]
}

test('equal data has one fingerprint, and unequal values have their own', () => {
  const prints = values().map((value) => fingerprint(value))
  expect(values().map((value) => fingerprint(value))).toEqual(prints)
  expect(new Set(prints).size).toBe(prints.length)
})

test('objects that all refer to each other are each read once', () => {
  let reads = 0
  const web = (last) => {
    const get = (target, key) => {
      if (typeof key === 'string') reads++
      return target[key]
    }
    const nodes = Array.from({ length: 9 }, (_, id) => new Proxy({ id: id === 8 ? last : id }, { get }))
    for (const node of nodes) node.others = [...nodes]
    return nodes
  }
  const prints = [8, 8, 9].map((last) => fingerprint(web(last)))
  expect([prints[0] === prints[1], prints[0] === prints[2], reads]).toEqual([true, false, 3 * 9 * 2])
})

test('data is equal whether or not its parts are shared, and may be deep or shared many times over', () => {
  const grow = (times, next) => Array.from({ length: times }).reduce(next, [1])
  const twice = (part) => [part, part]
  expect(fingerprint(grow(5, twice))).toBe(fingerprint(grow(5, (part) => [part, structuredClone(part)])))
  expect(fingerprint(grow(50_000, twice))).not.toBe(fingerprint(grow(50_001, twice)))
})

test('cycles of different lengths, hidden keys and holes all count', () => {
  const [a, b] = [{ next: { n: 1 } }, { next: { n: 1 } }]
  a.next.next = a
  b.next.next = b.next
  const hidden = [1, 2].map((value) => Object.defineProperty({}, 'n', { value }))
  const all = [a, b, ...hidden, { [shared[4]]: 1 }, {}, Array(1), [undefined], 0, -0]
  expect(new Set(all.map((value) => fingerprint(value))).size).toBe(all.length)
})
