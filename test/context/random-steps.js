// Applies the same random operations to a value through `mutate`, and to a copy of it in plain JavaScript. It takes the
// library as an argument, so that the package tests can run it on other runtimes.
import assert from 'node:assert'
import * as immer from 'immer'
import { byHand, hasPatches, immerOperationsOn, throughImmer } from './immer-operations.js'

const IMMERABLE = Symbol.for('immer-draftable')
const TAG = Symbol('tag')
const NAMES = ['a', 'b', 'c', 'd', '0', '7', 'length']
const PRIMITIVES = [0, -0, 1, 2, 3, Number.NaN, '', 'x', 'y', true, null, undefined, 5n]

class Basket {
  static [IMMERABLE] = true
  constructor(items) {
    this.items = items
  }
  get count() {
    return this.items?.length
  }
  set last(item) {
    this.a = item
  }
}

function randomFrom(seed) {
  let state = seed
  const below = (limit) => {
    state = (state + 0x9e3779b9) | 0
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad)
    return ((Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97) >>> 8) / 2 ** 24) * limit
  }
  const int = (limit) => Math.floor(below(limit))
  return { int, pick: (list) => list[int(list.length)] }
}

/** Equal draws give equal values that share nothing, which is how each side gets its own copy. */
function make(random, depth, kind = random.int(depth > 0 ? 14 : 4)) {
  const one = () => make(random, depth - 1)
  const some = () => Array.from({ length: random.int(5) }, one)
  const record = (base = {}) =>
    Object.assign(base, Object.fromEntries(some().map((item) => [random.pick(NAMES), item])))
  const kinds = [
    ...Array(4).fill(() => random.pick(PRIMITIVES)),
    record,
    record,
    some,
    some,
    () => new Map(some().map((item) => [make(random, random.int(4) ? 0 : depth - 1), item])),
    () => new Set(some()),
    () => new Basket(some()),
    () => ({
      items: some(),
      get size() {
        return this.items?.length
      },
      set first(item) {
        this.a = item
      },
    }),
    () =>
      random.pick([
        () => record(Object.create(null)),
        () => Object.assign(record(), { [TAG]: one() }),
        () =>
          Object.defineProperty(record(), 'b', { value: one(), enumerable: false, writable: true, configurable: true }),
        () => Object.assign(some(), { 6: one() }),
        () => Object.assign(some(), { a: one() }),
      ])(),
    () => new Date(random.int(9)),
  ]
  return kinds[kind]()
}

const isContainer = (value) => typeof value === 'object' && value !== null && !(value instanceof Date)

/** All that a program can tell of a value, but for which objects are the same. */
function describe(value) {
  if (!isContainer(value))
    return Object.is(value, -0) ? '-0' : `${typeof value} ${value instanceof Date ? +value : String(value)}`
  if (value instanceof Map || value instanceof Set)
    return `${value.constructor.name} ${value.size} (${[...value].map(describe)})`
  const members = Reflect.ownKeys(value).map((key) => {
    const { enumerable, get } = Object.getOwnPropertyDescriptor(value, key)
    return `${String(key)}${enumerable ? '' : ' hidden'}${get ? ' getter' : ''}: ${describe(value[key])}`
  })
  return `${Array.isArray(value)} ${Object.getPrototypeOf(value)?.constructor.name} ${value.count} {${members}}`
}

function childrenOf(value) {
  if (value instanceof Map) return [...value.keys(), ...value.values()]
  return value instanceof Set ? [...value] : Reflect.ownKeys(value).map((key) => value[key])
}

const holds = (outer, inner) =>
  outer === inner || (isContainer(outer) && childrenOf(outer).some((one) => holds(one, inner)))

/** Reads only what lies on its way, so that the rest stays undrafted. */
function reach(random, root) {
  let at = root
  while (random.int(4) > 0) {
    const keys = at instanceof Map || at instanceof Set ? [...at.keys()] : Reflect.ownKeys(at)
    const key = random.pick(keys)
    const next =
      at instanceof Set || (at instanceof Map && random.int(3) === 0) ? key : at instanceof Map ? at.get(key) : at[key]
    if (isContainer(next)) at = next
  }
  return at
}

/** Each operation, by the kind that it is for. Those under `sharing` may leave one object in two places. */
function operationsOn(at, random, root) {
  const fresh = () => make(random, 2)
  const other = () => {
    const found = reach(random, root)
    return holds(found, at) ? fresh() : found
  }
  const index = () => random.int(7) - 1
  const name = () => random.pick([...NAMES.slice(0, -1), TAG, 'first', 'last'])
  const byText = (a, b) => describe(a).length - describe(b).length
  const member = () => (random.int(3) ? random.pick([...at.keys()]) : fresh())
  if (at instanceof Map || at instanceof Set) {
    const put = (key, value) => (at instanceof Map ? at.set(key, value) : at.add(key)) === at
    const algebra = [
      'union',
      'intersection',
      'difference',
      'symmetricDifference',
      'isSubsetOf',
      'isSupersetOf',
      'isDisjointFrom',
    ]
    const operand = () => new Set([member(), member()])
    return {
      plain: [
        () => put(member(), fresh()),
        () => put(fresh(), fresh()),
        () => at.delete(member()),
        () => [at.has(member()), at.size, at.get?.(member())],
        () => random.int(4) || at.clear(),
        () => [[...at.entries()], [...at.values()], new at.constructor(at)],
        () => {
          const seen = []
          at.forEach((value, key, self) => {
            if (seen.push([describe(value), self === at]) === 1) put(fresh(), at.delete(key))
          })
          return seen
        },
        () => at[random.pick(algebra)]?.(operand()),
        () => operand()[random.pick(algebra)]?.(at),
      ],
      sharing: [() => put(other(), other())],
    }
  }
  const common = [
    () => Reflect.set(at, name(), fresh()),
    () => Reflect.deleteProperty(at, name()),
    () => [name() in at, Object.hasOwn(at, name()), Object.keys(at), { ...at }],
    () =>
      Object.defineProperty(at, 'd', {
        value: fresh(),
        enumerable: random.int(2) > 0,
        writable: true,
        configurable: true,
      }),
    () => {
      const [target, from, to] = [reach(random, root), random.pick(NAMES.slice(0, 5)), random.pick(NAMES.slice(0, 5))]
      const moved = at[from]
      if (target instanceof Map || target instanceof Set || holds(moved, target)) return
      delete at[from]
      target[to] = moved
    },
  ]
  const share = () => Reflect.set(at, name(), other())
  if (!Array.isArray(at))
    return { plain: [...common, () => Object.assign(at, { a: fresh(), c: fresh() })], sharing: [share] }
  return {
    plain: [
      ...common,
      () => at.push(fresh(), fresh()),
      () => at.unshift(fresh()),
      () => {
        const taken = at[random.pick(['pop', 'shift'])]()
        return (
          isContainer(taken) && !(taken instanceof Map || taken instanceof Set) && Object.assign(taken, { done: true })
        )
      },
      () => at.splice(index(), random.int(3), fresh()),
      () => at.reverse() === at,
      () => at.sort(byText),
      () => Reflect.set(at, 'length', random.int(6)),
      () => Reflect.set(at, random.int(7), fresh()),
      () => Reflect.deleteProperty(at, random.int(5)),
      () => ['indexOf', 'lastIndexOf', 'includes'].map((search) => at[search](at[index()])),
      () => [at.slice(index()), at.concat(at), at.flat(), at.filter(isContainer), at.toReversed(), at.at(index())],
      () => at.find((item) => isContainer(item) && Array.isArray(item) && item.push(fresh())),
    ],
    sharing: [share, () => at.fill(other(), index()), () => at.copyWithin(index(), index()), () => at.push(other())],
  }
}

function describeEach(value, described = new Map()) {
  if (!isContainer(value)) return described
  for (const child of childrenOf(value)) describeEach(child, described)
  return described.set(value, describe(value))
}

function runStep(random, root, mayShare, application) {
  return Array.from({ length: 1 + random.int(6) }, () => {
    const at = reach(random, root)
    const { plain, sharing } = operationsOn(at, random, root)
    const operation = random.pick([
      ...plain,
      ...immerOperationsOn(at, random, application),
      ...(mayShare ? sharing : []),
    ])
    return `${operation} gives ${describe(operation())}`
  })
}

/** Throws, with the seed, at the first difference. Returns how many answers it compared. */
export function compareSteps({ Interactor, snapshot }, from, count) {
  // The plain side's `produce` needs this plugin before any step has switched it on.
  immer.enableMapSet()
  const { produce } = new immer.Immer({ autoFreeze: false })
  // Its result has drafts in it, as on a draft of immer's own. A snapshot gives it as it would land.
  const tools = { produce: (base, recipe) => snapshot(produce(base, recipe)), withPatches: hasPatches(immer) }
  let compared = 0
  for (let seed = from; seed < from + count; seed++) {
    const start = () => ({ value: make(randomFrom(seed), 3, 4 + (seed % 9)) })
    // An object in two places splits when a later step changes it by one of them, so only the last step may share.
    const steps = [1, 2, 3].map(
      (step) => (root, calls) => runStep(randomFrom(seed * 4 + step), root, step === 3, { ...tools, calls }),
    )
    const copy = start()
    const expected = steps.map((step) => step(copy, byHand(describeEach(copy))))

    const given = start()
    const answers = []
    let last
    const guarded = (step) => (context) => {
      answers.push(step(context.root, throughImmer(immer, describe)))
      last = describe(snapshot(context.root))
    }
    class Subject extends Interactor.mutate('root') {
      static perform = steps.reduce((chain, step) => chain.then(guarded(step)), this.action())
    }
    const { root } = Subject.performSync({ root: given }).context
    assert.deepStrictEqual(
      { seed, answers, result: describe(root), snapshot: last, given: describe(given), hasDraft: hasDraft(root) },
      {
        seed,
        answers: expected,
        result: describe(copy),
        snapshot: describe(copy),
        given: describe(start()),
        hasDraft: false,
      },
    )
    compared += answers.flat().length
  }
  return compared
}

function hasDraft(value) {
  return isContainer(value) && (value[Symbol.for('immer-state')] !== undefined || childrenOf(value).some(hasDraft))
}
