import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor } from '../../../src/index.js'
import { caught, journal, organize, throwing, undoable } from '../../support/helpers.js'
import { world } from '../../support/stores.js'

test('a resume runs no finished step, hook or condition again, and has new instances', async () => {
  const { log, note } = journal()
  class Inner extends Interactor.receive('n', z.coerce.number()).provide('out') {
    static perform = this.action('first')
      .branch('inside', { when: note('when', () => true) }, (chain) => chain.waitFor('go'))
      .then('second')
    beforeAction() {
      log.push('before')
    }
    afterAction() {
      log.push('after')
    }
    first() {
      this.field = this.context.out = 1
    }
    second() {
      this.context.out += this.context.n
      log.push(`field ${this.field}`)
    }
  }
  const Flow = world().flow((chain) => chain.then(Inner).then(note('C')))
  const { uid, context } = await Flow.perform({ n: '2' })
  expect([context, (await Flow.findRun(uid)).context]).toEqual(Array(2).fill({ n: '2', out: 1 }))
  expect((await Flow.resume(uid, 'go')).context).toEqual({ n: '2', out: 3 })
  expect(log).toEqual(['before', 'when', 'field undefined', 'after', 'C'])
})

test('a nested flow pauses under .rescueFrom and .failure, and no handler or rollback runs', async () => {
  const { log, note } = journal()
  const handled = (chain) => chain.rescueFrom(note('rescue')).failure(note('failure'))
  const Inner = organize((chain) => handled(chain.then(undoable(log, 'B')).waitFor('go')))
  const Flow = world().flow((chain) =>
    handled(chain.then(undoable(log, 'A')).then(Inner, { onFailure: note('option'), as: 'value' })),
  )
  expect([(await Flow.perform()).status, log]).toEqual(['waiting', ['A', 'B']])
})

test("a rollback survives the pause with its step's context, services and idempotency key, and its writes land", async () => {
  const seen = []
  const rollback = (c, flow) => {
    c.undone = c.n
    seen.push(flow.idempotencyKey, flow.env.name)
  }
  const Inner = organize(
    (chain) => chain.then(() => 1, { as: 'n', rollback }),
    Interactor.configure({ env: { name: 'inner' } }),
  )
  for (const isEarly of [true, false]) {
    const Flow = world().flow((chain) =>
      chain
        .then(Inner)
        .then(() => 2, { as: 'n' })
        .branch('pause', { when: () => !isEarly }, (block) => block.waitFor('go'))
        .fail(),
    )
    const first = await Flow.perform({}, { uid: 'same' })
    expect((isEarly ? first : await Flow.resume('same', 'go')).context).toEqual({ n: 2, undone: 1 })
  }
  expect(seen).toEqual([seen[0], 'inner', seen[0], 'inner'])
})

test('idempotencyKey differs by run, step and round, and not by attempt or process', async () => {
  const keys = []
  const look = (_, flow) => keys.push(flow.idempotencyKey)
  const Round = organize((chain) => chain.then(look).checkpoint().then(look))
  const build = () => world().flow((chain) => chain.each('items', Round).parallel([look, look]))
  for (const uid of ['a', 'b', 'a']) await build().perform({ items: [1, 2] }, { uid })
  expect(new Set(keys.slice(0, 12)).size).toBe(12)
  expect(keys.slice(12)).toEqual(keys.slice(0, 6))
  await caught(organize((chain) => chain.then((c, flow) => throwing(look(c, flow))(), { retry: 2 })).perform())
  expect(keys[18]).toBe(keys[19])
})

test('a class that runs itself resumes at its depth', async () => {
  class Flow extends world().App {
    static perform = this.action()
      .waitFor('go')
      .then((c) => ++c.depth)
      .branch(this, { when: (c) => c.depth < 3 })
      .then((c) => c.exits.push(c.depth))
  }
  const { uid } = await Flow.perform({ depth: 0, exits: [] })
  for (const _ of [1, 2, 3]) await Flow.resume(uid, 'go')
  expect((await Flow.findRun(uid)).context.exits).toEqual([3, 3, 3])
})

describe('when the flow has changed', () => {
  async function paused() {
    const { flow, ...rest } = world()
    const { log, note } = journal()
    const reserve = (chain) => chain.then(() => {}, { rollback: note('undo') })
    const { uid } = await flow((chain) =>
      reserve(chain).then(
        organize((inner) => inner.waitFor('go')),
        { name: 'inner' },
      ),
    ).perform()
    const inner = (chain, build, verb = 'then') => chain[verb](organize(build), { name: 'inner' })
    return { ...rest, flow, log, note, uid, reserve, inner }
  }

  test('steps and options that were added before and after the wait do no harm', async () => {
    const { flow, log, note, uid, reserve, inner } = await paused()
    const Next = flow((chain) =>
      inner(reserve(chain.then(() => {}, { as: 'x' }).sleep(1)), (block) =>
        block.then(note('before')).waitFor('go', { timeout: 1 }).then(note('after')),
      ).fail(),
    )
    await Next.resume(uid, 'go')
    expect(log).toEqual(['after', 'undo'])
  })

  test.each([
    ['the wait is gone', (block) => block.waitFor('other'), 'then', '`go` is gone'],
    ['it has a namesake', (block) => block.waitFor('go').waitFor('go'), 'then', 'number of steps named `go`'],
    ['it is now isolated', (block) => block.waitFor('go'), 'isolate', 'has come or gone'],
  ])('if %s the resume is refused, and the run is intact', async (_, build, verb, message) => {
    const { flow, uid, reserve, inner, stored } = await paused()
    const before = await stored(uid)
    const error = await caught(flow((chain) => inner(reserve(chain), build, verb)).resume(uid, 'go'))
    expect(error).toMatchObject({ code: 'flow_changed', message: expect.stringContaining(message) })
    expect(await stored(uid)).toEqual({ ...before, mailbox: expect.stringContaining('"stuck":{"code":"flow_changed"') })
    expect(
      (await flow((chain) => inner(reserve(chain), (block) => block.waitFor('go'))).resume(uid, 'go')).success,
    ).toBe(true)
  })

  test('a rollback that is gone does not stop the run, and is listed if it is needed', async () => {
    const { flow, uid, inner } = await paused()
    const Next = flow((chain) =>
      inner(chain, (block) => block.waitFor('go'))
        .waitFor('again')
        .fail(),
    )
    await Next.resume(uid, 'go')
    expect((await Next.resume(uid, 'again')).rollbackErrors[0].message).toContain('Undo that step by hand')
  })
})

test('the keys inside an isolate are hidden while it waits, and the outer ones stay hidden from it', async () => {
  const seen = []
  const Inner = organize((chain) =>
    chain
      .then(() => 1, { as: 'inner' })
      .waitFor('go')
      .then((c) => seen.push({ ...c })),
  )
  const Flow = world().flow((chain) => chain.isolate(Inner, {}))
  const { uid } = await Flow.perform({ outer: 1 })
  expect((await Flow.findRun(uid)).context).toEqual({ outer: 1 })
  await Flow.resume(uid, 'go')
  expect(seen).toEqual([{ inner: 1 }])
})

test('after a pause, a class still cannot read an output that only an earlier step wrote', async () => {
  const Inner = organize((chain) => chain.waitFor('go').then((c) => c.out), Interactor.provide('out'))
  const Flow = world().flow((chain) => chain.then(() => 1, { as: 'out' }).then(Inner))
  expect((await caught(Flow.resume((await Flow.perform()).uid, 'go'))).code).toBe('read_denied')
})

test('after a pause, rollbacks in a loop and an isolate see their own keys, under their own rules', async () => {
  const { flow, App } = world()
  const seen = []
  const rollback = (c) => seen.push({ ...c })
  const Flow = flow(
    (chain) =>
      chain
        .each('items', () => {}, { rollback })
        .isolate(
          organize((inner) => inner.then(() => {}, { rollback })),
          { receive: { list: 'items' } },
        )
        .waitFor('go')
        .fail(),
    App.receive('items'),
  )
  await Flow.resume((await Flow.perform({ items: [1], other: 2 })).uid, 'go')
  expect(seen).toEqual([{ list: [1] }, { items: [1], item: 1 }])
})

test('a rollback is found again through the options that were added to its step', async () => {
  const { flow } = world()
  const log = []
  const Step = undoable(log, 'A')
  const { uid } = await flow((chain) => chain.then(Step).waitFor('go')).perform()
  await flow((chain) => chain.then(Step, { retry: 2, as: 'a' }).waitFor('go').fail()).resume(uid, 'go')
  expect(log).toEqual(['A', 'undo A'])
})

test.each([
  [
    'its step `go` is now another kind of step',
    'perform',
    (chain) =>
      chain.then(
        organize((inner) => inner.waitFor('go')),
        { name: 'go' },
      ),
  ],
  ['its action `refund` is gone', 'refund', (chain) => chain.waitFor('go')],
])('a resume is refused if %s', async (message, action, build) => {
  const { flow, App } = world()
  class Organizer extends App {
    static [action] = this.action().waitFor('go')
  }
  const { uid } = await Organizer[action]()
  expect(await caught(flow(build).resume(uid, 'go'))).toMatchObject({
    code: 'flow_changed',
    message: expect.stringContaining(message),
  })
})

test('when middleware stops a resume on the way down, a handler runs from its start', async () => {
  const { flow, App } = world()
  const { log, note } = journal()
  const refuse = (step, next) => (step.flow.env.isRefused ? step.flow.fail() : next())
  const Handler = organize((chain) => chain.then(note('first')).then(note('second')))
  const Inner = organize((chain) => chain.then(() => {}).waitFor('go'))
  const Flow = flow(
    (chain) => chain.then(Inner, { name: 'inner' }).failure(Handler),
    App.configure({ middleware: { match: 'inner', use: refuse } }),
  )
  const { status } = await Flow.resume((await Flow.perform()).uid, 'go', {}, { env: { isRefused: true } })
  expect([status, log]).toEqual(['failure', ['first', 'second']])
})
