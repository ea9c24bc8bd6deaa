// 1.1 kept no record of what a schema had parsed, so `output` has only the flow to go by.
import { beforeAll, expect, test } from 'vitest'
import { z } from 'zod'
import * as durable from '../../src/durable/index.js'
import { storageOf } from '../../src/durable/store/create-store.js'
import { Interactor } from '../../src/index.js'
import { buildRelease, RELEASES } from './releases.js'

const today = { Interactor, ...durable }
const Cents = z.number().transform((euros) => euros * 100)
const User = z.object({ id: z.number() })
let older

beforeAll(() => {
  older = buildRelease(RELEASES.find(({ version }) => version === '1.1'))
})

/** `starter` runs the flow up to its wait, and `ender` from there. Today's code reads the output, or its error's code. */
async function outputOf(starter, ender, { schema, options, params, steps, after = (chain) => chain }) {
  const { backend } = storageOf(durable.memoryStore())
  const deploy = ({ Interactor: Base, createStore }) => {
    const inner = (mode, key, contract) =>
      class Inner extends Base[mode](key, contract) {
        perform() {}
      }
    return class Flow extends Base.configure({ store: createStore(backend) }).provide('it', schema, options) {
      static perform = after(steps(this.action(), inner).waitFor('go'))
    }
  }
  const { uid } = await deploy(starter).perform(params)
  await deploy(ender).resume(uid, 'go')
  const result = await deploy(today).findRun(uid)
  try {
    return result.output.it
  } catch (error) {
    return error.code
  }
}

const write = (chain, value = 5, as = 'it') => chain.then(() => value, { as })
const mutated = (schema, value) => (chain, inner) => write(chain, value).then(inner('mutate', 'it', schema))

test.each([
  ['no inner class has the schema', { schema: Cents, steps: mutated(z.number()) }, 500, 500],
  [
    'an inner class only receives it',
    { schema: Cents, steps: (chain, inner) => write(chain).then(inner('receive', 'it', Cents)) },
    500,
    500,
  ],
  ['the schema only strips', { schema: User, steps: mutated(User, { id: 1, hash: 'secret' }) }, { id: 1 }, { id: 1 }],
  ['an inner class mutates it', { schema: Cents, steps: mutated(Cents) }, 'unknown_output', 500],
  [
    'an inner class mutates it under another name',
    {
      schema: Cents,
      steps: (chain, inner) =>
        write(chain).isolate(inner('mutate', 'n', Cents), { receive: { n: 'it' }, provide: { n: 'it' } }),
    },
    'unknown_output',
    500,
  ],
  [
    'it may be a param that an inner class has parsed',
    {
      schema: User,
      options: { optional: true },
      params: { it: { id: 1 } },
      steps: (chain, inner) => chain.then(inner('mutate', 'it', User)),
    },
    'unknown_output',
    undefined,
  ],
])('the output of a run in which %s', async (_, flow, withOlder, withToday) => {
  expect({
    allOlder: await outputOf(older, older, flow),
    begunByOlder: await outputOf(older, today, flow),
    endedByOlder: await outputOf(today, older, flow),
    allToday: await outputOf(today, today, flow),
  }).toEqual({ allOlder: withOlder, begunByOlder: withOlder, endedByOlder: withOlder, allToday: withToday })
})

test('a write after the upgrade makes the output known', async () => {
  expect(await outputOf(older, today, { schema: Cents, steps: mutated(Cents), after: write })).toBe(500)
})
