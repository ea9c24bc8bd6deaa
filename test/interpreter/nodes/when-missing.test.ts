import { expect, test } from 'vitest'
import { Interactor, type } from '../../../src/index.js'
import { explain } from '../../../src/inspect/index.js'
import { caught, interactor, organize, pause } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

const Create = interactor(Interactor.provide('user'), (c) => {
  c.user = 'new'
})
const Optional = Interactor.mutate('user', type(), { optional: true })
const fill = (chain) => chain.branch(Create, { whenMissing: 'user' })

test.each([
  [{}, 'new'],
  [{ user: undefined }, 'new'],
  [{ user: null }, null],
  [{ user: 0 }, 0],
])('given %o, the key ends as %o', (params, user) => {
  for (const Base of [Interactor, Optional]) expect(organize(fill, Base).performSync(params).context).toEqual({ user })
})

test('`otherwise` runs if the key is there', () => {
  const Flow = organize((chain) => chain.branch(Create, { whenMissing: 'user', otherwise: (c) => `old ${c.user}` }))
  expect(Flow.performSync({ user: 'ann' }).value).toBe('old ann')
})

test("a class's output is missing until the class has written it, whatever lies outside", () => {
  const Inner = organize(fill, Interactor.provide('user'))
  expect(organize((chain) => chain.then(Inner)).performSync({ user: 'stale' }).context.user).toBe('new')
})

test('a key that the class could never find is refused, unless an earlier step may write it', async () => {
  const Base = Interactor.receive('id')
  const Find = interactor(Interactor.provide('user', type(), { optional: true }))
  expect((await caught(organize(fill, Base).perform({ id: 1, user: 'ann' }))).code).toBe('read_denied')
  expect(organize((chain) => fill(chain.then(Find)), Base).performSync({ id: 1 }).context.user).toBe('new')
})

const inLoop = (Step, options) => organize((chain) => chain.each('ids', Step, { concurrency: 2, ...options }))

test('items that each fill a shared key conflict, and those that fill their own output do not', async () => {
  for (const Base of [Interactor, Optional])
    expect((await caught(inLoop(organize(fill, Base)).perform({ ids: [1, 2] }))).code).toBe('write_conflict')
  expect((await inLoop(organize(fill, Interactor.provide('user'))).perform({ ids: [1, 2] })).success).toBe(true)
})

test('a cache goes by the key, and its hits conflict as the step would', async () => {
  const Flow = inLoop(organize(fill, Optional), { cache: {} })
  expect((await Flow.perform({ ids: [1] })).context.user).toBe('new')
  expect((await Flow.perform({ ids: [1], user: 'ann' })).context.user).toBe('ann')
  expect((await caught(Flow.perform({ ids: [1, 2] }))).code).toBe('write_conflict')
})

test('a stored run stays in the arm that it chose, though that has filled the key by its wait', async () => {
  const { flow } = mortal()
  const arm = (block) =>
    block
      .then(Create)
      .waitFor('go')
      .then(() => 'done', { as: 'after' })
  const Flow = flow((chain) => chain.branch('create', { whenMissing: 'user' }, arm))
  await start(Flow)
  expect((await Flow.resume('a', 'go')).context).toEqual({ user: 'new', after: 'done' })
})

test('a crash does not hide the conflict', async () => {
  const { flow, note, crashAt } = mortal('steps')
  const Item = organize((chain) =>
    fill(chain)
      .then(() => pause())
      .then(note('last')),
  )
  const Flow = flow((chain) => chain.each('ids', Item, { concurrency: 2 }))
  await crashAt('last', () => start(Flow, { ids: [1, 2] }))
  expect((await caught(start(Flow))).code).toBe('write_conflict')
})

test('it cannot be given with `when`', () => {
  const both = (chain) => chain.branch(Create, { whenMissing: 'user', when: () => true })
  expect(() => organize(both)).toThrow('either `when` or `whenMissing`')
})

test('explain names the key', () => {
  expect(explain(organize(fill))).toContain('when user is missing')
})

test('a second find-or-create keeps the first value, unless it has a key of its own', () => {
  const Find = interactor(Interactor.provide('user', type(), { optional: true }))
  const second = (chain, key) => chain.branch(() => 'second', { whenMissing: key, as: key })
  const Shared = organize((chain) => second(fill(chain.then(Find)).then(Find), 'user'))
  const Apart = organize((chain) =>
    second(fill(chain.then(Find)).isolate(Find, { provide: { user: 'other' } }), 'other'),
  )
  expect(Shared.performSync().context).toEqual({ user: 'new' })
  expect(Apart.performSync().context).toEqual({ user: 'new', other: 'second' })
})
