// Generated classes and values, judged by ajv, by the Standard Schema, and by a real run.
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type as ark, scope } from 'arktype'
import fc from 'fast-check'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { ContractError, Interactor, present, type } from '../../src/index.js'
import { inputOf, outputOf, validate } from '../../src/schema/index.js'
import { interactor, organize } from '../support/helpers.js'
import { check, compileJson, jsonOf, TARGETS } from '../support/json-schema.js'
import { sized } from '../support/size.js'

const CLASSES = sized({ short: 12, full: 120 })

const treeOf = (leaf) =>
  fc.letrec((tie) => ({
    tree: fc.record({ leaf, kids: fc.array(tie('kids'), { maxLength: 1 }) }),
    kids: fc.record({ leaf, kids: fc.constant([]) }),
  })).tree
const mostly = (good, bad) => fc.oneof({ arbitrary: good, weight: 7 }, { arbitrary: bad, weight: 1 })
const text = fc.constantFrom('', ' ', 'a', 'ab', 'abc')
const count = mostly(fc.integer({ min: -1, max: 11 }), fc.constant(1.5))
const anything = fc.oneof(text, count, fc.constantFrom(null, true, [], ['a'], { n: 'x' }))

/** For each kind of schema, values that it may well take. */
const VALUES = {
  text,
  count,
  choice: text,
  list: fc.array(mostly(text, count), { maxLength: 2 }),
  maybe: text,
  defaulted: text,
  nullable: fc.option(text),
  nested: fc.record({ n: count, extra: text }, { requiredKeys: ['n'] }),
  measured: text,
  textTree: treeOf(mostly(text, count)),
  countTree: treeOf(mostly(count, text)),
}

function zodTree(leaf) {
  const Tree = z.object({
    leaf,
    get kids() {
      return z.array(Tree)
    },
  })
  return Tree
}

function valibotTree(leaf) {
  const Tree = v.object({ leaf, kids: v.array(v.lazy(() => Tree)) })
  return Tree
}

const arkTree = (leaf) => scope({ tree: { leaf, kids: 'tree[]' } }).export().tree
const lengthOf = ({ length }) => length

const LIBRARIES = {
  zod: {
    kinds: {
      text: z.string().min(2),
      count: z.int().min(0).max(10),
      choice: z.enum(['a', 'ab', 'abc']),
      list: z.array(z.string()).min(1),
      maybe: z.string().optional(),
      defaulted: z.string().default('a'),
      nullable: z.string().nullable(),
      nested: z.object({ n: z.int() }),
      measured: z.string().transform(lengthOf).pipe(z.number()),
      textTree: zodTree(z.string()),
      countTree: zodTree(z.number()),
    },
    single: (schema) => schema,
    object: (shape, isStrict) => (isStrict ? z.strictObject(shape) : z.object(shape)),
  },
  valibot: {
    kinds: {
      text: v.pipe(v.string(), v.minLength(2)),
      count: v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(10)),
      choice: v.picklist(['a', 'ab', 'abc']),
      list: v.pipe(v.array(v.string()), v.minLength(1)),
      maybe: v.optional(v.string()),
      defaulted: v.optional(v.string(), 'a'),
      nullable: v.nullable(v.string()),
      nested: v.object({ n: v.pipe(v.number(), v.integer()) }),
      measured: v.pipe(v.string(), v.transform(lengthOf), v.number()),
      textTree: valibotTree(v.string()),
      countTree: valibotTree(v.number()),
    },
    single: toStandardJsonSchema,
    object: (shape, isStrict) => toStandardJsonSchema(isStrict ? v.strictObject(shape) : v.object(shape)),
  },
  arktype: {
    kinds: {
      text: ark('string >= 2'),
      count: ark('0 <= number.integer <= 10'),
      choice: ark("'a' | 'ab' | 'abc'"),
      list: ark('string[] >= 1'),
      nullable: ark('string | null'),
      nested: ark({ n: 'number.integer' }),
      measured: ark('string').pipe(lengthOf, ark('number')),
      textTree: arkTree('string'),
      countTree: arkTree('number'),
    },
    single: (schema) => schema,
    object: (shape, isStrict) => ark({ ...shape, '+': isStrict ? 'reject' : 'ignore' }),
  },
}

const OWN_CONTRACTS = [
  [String, text],
  [Number, count],
  [Array, VALUES.list],
  [Object, fc.oneof(VALUES.nested, VALUES.list)],
  [present(), text],
  [type(), anything],
]

const contractsOf = ({ kinds, single }) =>
  fc.constantFrom(
    ...Object.entries(kinds).map(([kind, schema]) => ({ contract: single(schema), values: VALUES[kind] })),
    ...OWN_CONTRACTS.map(([contract, values]) => ({ contract, values })),
  )

const accepts = (contract, value) =>
  !check(inputOf(interactor(Interactor.receive('it', contract))), { it: value }).issues

/** A class with keys of its own, perhaps an object schema, and perhaps the chain of an unrelated class. */
function classesOf(library) {
  const options = fc.constantFrom('none', 'none', 'optional', 'default')
  const key = fc.record({ given: contractsOf(library), option: options, mode: fc.constantFrom('receive', 'mutate') })
  const kind = fc.constantFrom(...Object.keys(library.kinds))
  const group = fc.record({
    c: kind,
    d: kind,
    isStrict: fc.boolean(),
    optional: fc.boolean(),
    isDeclaredAgain: fc.boolean(),
  })
  return fc.record({ a: key, b: key, group: fc.option(group, { freq: 3 }), isBorrowed: fc.boolean() }).map((plan) => {
    const values = { a: plan.a.given.values, b: plan.b.given.values }
    const declare = (Base, name) => {
      const { given, option, mode } = plan[name]
      const fallback =
        option === 'default'
          ? fc.sample(given.values.map(asJson), { seed: 1, numRuns: 20 }).find((one) => accepts(given.contract, one))
          : undefined
      return Base[mode](name, given.contract, { optional: option === 'optional', default: fallback })
    }
    let Base = declare(Interactor, 'a')
    if (plan.group) {
      const { c, d, isStrict, optional, isDeclaredAgain } = plan.group
      Base = Base.receive(library.object({ c: library.kinds[c], d: library.kinds[d] }, isStrict), { optional })
      if (isDeclaredAgain) Base = Base.receive('d', present(), { optional: true })
      Object.assign(values, { c: VALUES[c], d: VALUES[d] })
    }
    const Other = plan.isBorrowed && interactor(declare(Interactor, 'b'))
    const Class = Other ? organize(() => Other.perform.then(() => {}), Base) : interactor(declare(Base, 'b'))
    return { Class, values, mayBeLeftOut: plan.group?.optional === true }
  })
}

const asJson = (value) => JSON.parse(JSON.stringify(value))

function samplesOf(values, seed) {
  const fields = Object.entries(values).map(([key, good]) => [
    key,
    mostly(mostly(good, fc.constant(undefined)), anything),
  ])
  const record = fc.record({ ...Object.fromEntries(fields), stray: mostly(fc.constant(undefined), text) })
  return fc.sample(record.map(asJson), { seed, numRuns: 40 })
}

/** The run has got past its input. */
function isAdmitted(Class, params) {
  try {
    return Class.performSync(params).success
  } catch (error) {
    if (!(error instanceof ContractError)) throw error
    return false
  }
}

describe.each(Object.keys(LIBRARIES))('with %s', (name) => {
  const library = LIBRARIES[name]

  test.each(TARGETS)('the JSON Schema of the params, in %s, takes what a run takes', async (target) => {
    const verdicts = { true: 0, false: 0 }
    for (const [seed, { Class, values, mayBeLeftOut }] of fc
      .sample(classesOf(library), { seed: TARGETS.indexOf(target), numRuns: CLASSES })
      .entries()) {
      // OpenAPI 3.0 cannot say that one key needs another.
      if (mayBeLeftOut && target === 'openapi-3.0') continue
      const schema = inputOf(Class)
      const json = jsonOf(schema, target)
      const fitsJson = compileJson(json, target)
      for (const params of samplesOf(values, seed)) {
        const run = isAdmitted(Class, params)
        const { issues, value } = check(schema, params)
        const verdict = { json: fitsJson(params), standard: !issues, validate: (await validate(Class, params)).valid }
        expect(verdict, JSON.stringify({ params, json })).toEqual({ json: run, standard: run, validate: run })
        if (run)
          expect(Class.performSync(value).context).toEqual({ ...Class.performSync(params).context, stray: undefined })
        verdicts[run]++
      }
    }
    expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(2 * CLASSES)
  })

  test.each(TARGETS)(
    'the JSON Schema of the output, in %s, takes each real one, and what the check takes',
    async (target) => {
      const counts = { real: 0, refused: 0 }
      const key = fc.record({ given: contractsOf(library), optional: fc.boolean() })
      for (const [seed, { a, b }] of fc
        .sample(fc.record({ a: key, b: key }), { seed: TARGETS.indexOf(target), numRuns: CLASSES })
        .entries()) {
        const Base = Interactor.receive('written')
          .provide('a', a.given.contract, { optional: a.optional })
          .provide('b', b.given.contract, { optional: b.optional })
        const Class = interactor(Base, (context) => void Object.assign(context, context.written))
        const schema = outputOf(Class)
        const json = jsonOf(schema, target, 'output')
        const fitsJson = compileJson(json, target)
        for (const { stray, ...written } of samplesOf({ a: a.given.values, b: b.given.values }, seed)) {
          const where = JSON.stringify({ written, json })
          // What the check strips or fills in is no part of an output.
          const { issues, value = written } = check(schema, written)
          expect(fitsJson(value), where).toBe(!issues)
          if (issues) counts.refused++
          if (!isAdmitted(Class, { written })) continue
          const { output } = await Class.perform({ written })
          expect({ json: fitsJson(output), reply: check(schema, output) }, where).toEqual({
            json: true,
            reply: { value: output },
          })
          counts.real++
        }
      }
      expect(Math.min(counts.real, counts.refused)).toBeGreaterThan(2 * CLASSES)
    },
  )
})
