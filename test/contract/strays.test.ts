import { type as ark } from 'arktype'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import * as yup from 'yup'
import { z } from 'zod'
import * as z3 from 'zod/v3'
import { createDispatcher } from '../../src/dispatch/index.js'
import { Interactor } from '../../src/index.js'
import { served } from '../http/server.js'
import { interactor, organize } from '../support/helpers.js'
import { mortal, start } from '../support/mortal.js'
import { world } from '../support/stores.js'

const rename = ({ page_size, ...rest }) => (page_size === undefined ? rest : { ...rest, pageSize: page_size })
const Page = z.object({ pageSize: z.number().default(20) })
const FAIL = { onViolation: 'fail' }

const RENAMING = {
  zod: z.preprocess(rename, Page),
  'zod pipe': z.looseObject({}).transform(rename).pipe(Page),
  'zod 3': z3.preprocess(rename, z3.object({ pageSize: z3.number().default(20) })),
  valibot: v.pipe(v.looseObject({}), v.transform(rename), v.looseObject({ pageSize: v.optional(v.number(), 20) })),
  arktype: ark('object').pipe(rename, ark({ pageSize: 'number = 20' })),
  yup: yup.object({ pageSize: yup.number().default(20) }).camelCase(),
}

const STRICT = {
  zod: z.strictObject({ n: z.number() }),
  'zod 3': z3.object({ n: z3.number() }).strict(),
  valibot: v.strictObject({ n: v.number() }),
  arktype: ark({ n: 'number', '+': 'reject' }),
  yup: yup.object({ n: yup.number() }).exact(),
}

describe.each(Object.entries(RENAMING))('a %s schema that renames a param', (_, schema) => {
  const params = { page_size: 5, is_admin: 'a secret' }

  test('sees it in a call, and no other param enters the context', async () => {
    expect((await interactor(Interactor.receive(schema)).perform(params)).context).toEqual({ pageSize: 5 })
  })

  test.each(['perform', 'performLater'])('sees it in a run that %s stores, and no other is stored', async (call) => {
    const { App, flow, worker, stored, statusOf } = world()
    const Flow = flow((chain) => chain.waitFor('go'), App.receive(schema))
    await Flow[call](params, { uid: 'a' })
    expect((await stored('a')).state).not.toMatch(/page_size|admin|a secret/i)
    await Flow.resume('a', 'go')
    worker(Flow)
    await statusOf(Flow, 'a').toBe('success')
    expect((await Flow.findRun('a')).context).toEqual({ pageSize: 5 })
  })
})

describe.each(Object.entries(STRICT))('a strict %s schema', (_, schema) => {
  test('refuses a param that its class does not declare, and no other', async () => {
    const Subject = interactor(Interactor.receive(schema, FAIL).receive('user').mutate('log'))
    expect({
      declared: (await Subject.perform({ n: 1, user: 'ann', log: [], unset: undefined })).status,
      stray: (await Subject.perform({ n: 1, role: 'admin' })).failure.code,
    }).toEqual({ declared: 'success', stray: 'invalid' })
  })

  test('refuses it in a run that a worker takes up, and in one that starts again', async () => {
    const { App, flow, worker, stored, statusOf } = world()
    const Flow = flow((chain) => chain.checkpoint(), App.receive(schema, FAIL))
    await Flow.performLater({ n: 1, role: 'a secret' }, { uid: 'a' })
    expect((await stored('a')).state).not.toContain('a secret')
    worker(Flow)
    await statusOf(Flow, 'a').toBe('failure')
    const { invalid, context } = await Flow.retryRun('a', { restart: true })
    expect({ invalid, context }).toEqual({ invalid: true, context: { n: 1 } })
  })

  test.each(['plain', 'stored'])("in a %s stage, refuses a caller's key, and not a front's", async (kind) => {
    const Base = world().App.receive(schema, FAIL)
    const handler = kind === 'plain' ? interactor(Base) : organize((chain) => chain.checkpoint(), Base)
    const pre = ({ input }) => ({ ...input, user: 'ann' })
    const dispatch = createDispatcher({ actions: { first: handler, later: { pre, handler } } })
    expect({
      fromCaller: (await dispatch('first', { n: 1, role: 'admin' })).success,
      fromStage: (await dispatch('later', { n: 1 })).success,
    }).toEqual({ fromCaller: false, fromStage: true })
  })
})

test('a run that crashes in its first step still has the renamed param', async () => {
  const { App, flow, note, crashAt } = mortal()
  const Flow = flow((chain) => chain.then(note('dies')).waitFor('go'), App.receive(RENAMING.zod))
  await crashAt('dies', () => start(Flow, { page_size: 5 }))
  expect((await start(Flow)).context).toEqual({ pageSize: 5 })
})

test('a strict schema is not shown a key that dispatcher middleware wrote', async () => {
  const addUser = (step, next) => {
    step.context.user = 'ann'
    return next()
  }
  const actions = { count: interactor(Interactor.receive(STRICT.zod)) }
  const { output } = await createDispatcher({ actions, middleware: [addUser] })('count', { n: 1 })
  expect(output).toEqual({ n: 1, user: 'ann' })
})

test('nor is that of a stored stage, or of an action that follows another', async () => {
  const addUser = (step, next) => Object.assign(step.context, { user: 'ann' }) && next()
  const stored = organize((chain) => chain.checkpoint(), world().App.receive(STRICT.zod))
  const actions = { stored, count: interactor(Interactor.receive(STRICT.zod)), first: () => ({ n: 1, user: 'ann' }) }
  expect({
    stored: (await createDispatcher({ actions, middleware: [addUser] })('stored', { n: 1 })).success,
    following: (await createDispatcher({ actions })(['first', 'count'])).success,
  }).toEqual({ stored: true, following: true })
})

test('a stray that makes no difference does not make a stored run keep what the schema gave', async () => {
  const schema = z.preprocess((given) => given, z.object({ id: z.string().transform((id) => new WeakRef([id])) }))
  const Subject = interactor(world().App.configure({ save: 'steps' }).receive(schema), (c) => c.id instanceof WeakRef)
  expect((await Subject.perform({ id: 'a', utm: 'x' })).value).toBe(true)
})

test('a later stage renames a key, although its schema refuses the others', async () => {
  const schema = z.preprocess(rename, z.strictObject(Page.shape))
  const handler = interactor(Interactor.receive(schema, FAIL).provide('size'), (c) => (c.size = c.pageSize))
  const pre = ({ input }) => ({ ...input, user: 'ann' })
  const dispatch = createDispatcher({
    actions: { list: { pre, handler } },
  })
  expect({
    good: (await dispatch('list', { page_size: 5 })).output,
    bad: (await dispatch('list', { page_size: 'many' })).success,
  }).toEqual({ good: { size: 5 }, bad: false })
})

test.each(['plain', 'stored'])(
  "a %s HTTP action's schema may use the request's keys, and does not refuse them",
  async (kind) => {
    const seen = []
    const action = (schema) => {
      const Base = world().App.receive(schema)
      const note = (c) => void seen.push({ ...c })
      return kind === 'plain' ? interactor(Base, note) : organize((chain) => chain.then(note).checkpoint(), Base)
    }
    const fromQuery = ({ query, ...rest }) => ({ ...rest, pageSize: Number(query.page_size) })
    const { call } = await served('GET -> strict -> renaming', {
      actions: {
        strict: action(z.strictObject({ query: z.object({}) })),
        renaming: action(z.preprocess(fromQuery, z.strictObject(Page.shape))),
      },
    })
    await call('GET /?page_size=5')
    expect(seen).toEqual([{ query: {} }, { pageSize: 5 }])
  },
)

test("a nested class's schema does not see the root's strays", () => {
  const Inner = interactor(Interactor.receive(STRICT.zod))
  const Outer = organize((chain) => chain.then(Inner), Interactor.receive(z.looseObject({ n: z.number() })))
  expect(Outer.performSync({ n: 1, role: 'admin' }).context).toEqual({ n: 1 })
})
