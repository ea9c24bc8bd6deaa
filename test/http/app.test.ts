import { readFileSync } from 'node:fs'
import { Hono } from 'hono'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createApp } from '../../src/http/index.js'
import { Interactor } from '../../src/index.js'
import { manualClock } from '../../src/testing/index.js'
import { caught, failing, gate, journal, pause, throwing, undoable, untilAborted } from '../support/helpers.js'
import { eventually, world } from '../support/stores.js'
import { json, served } from './server.js'

const { note: named } = journal()

test('the routes of the manual run their actions in order', async () => {
  const { log, note } = journal()
  const names =
    'welcome load_account write_audit list_shops load_shop close_shop save_order reserve_stock email_owner handle_errors'
  const actions = Object.fromEntries(names.split(' ').map((name) => [name, note(name, () => name)]))
  const views = {
    shops: (c) => [c.list_shops_result, c.番号],
    'orders/plain': (c) => [c.shop_id, c.save_order_result, c.reserve_stock_result],
  }
  const { call } = await served('', { routes: readFileSync('test/http/shops.routes'), actions, views })
  const outcome = async (line) => {
    const { status, body } = await call(line)
    return [status, body, log.splice(0).join(' ')]
  }
  expect(await outcome('GET /')).toEqual([200, '', 'welcome'])
  expect(await outcome('GET /shops')).toEqual([200, ['list_shops', null], 'load_account list_shops write_audit'])
  expect(await outcome('DELETE /shops/7')).toEqual([204, '', 'load_account load_shop close_shop write_audit'])
  expect(await outcome('PUT /café/注文/五')).toEqual([200, [null, '五'], ''])
  expect((await call('POST /shops/7/orders')).body).toEqual(['7', 'save_order', 'reserve_stock'])
  await eventually(() => log.join(' ')).toBe('load_account load_shop save_order reserve_stock write_audit email_owner')
})

test(':before and :after cover their subtree from any line, outermost first and last', async () => {
  const { log, note } = journal()
  const actions = Object.fromEntries([...'abcdx'].map((name) => [name, note(name)]))
  const { call } = await served('/in\n  :after -> c\n  POST -> x\n  :before -> b\n:before -> a\n:after -> d', {
    actions,
  })
  expect([(await call('POST /in')).status, log.join('')]).toEqual([201, 'abxcd'])
})

test('a fixed path wins over a parameter, and the rest is 404 or 405', async () => {
  const routes = '/shops\n  $id\n    GET -> :respond =201\n    PUT -> :respond =202\n  /new\n    GET -> :respond =203'
  const { call } = await served(routes)
  const replies = await Promise.all(
    ['GET /shops/new', 'GET /shops/1', 'PUT /shops/new', 'HEAD /shops/1', 'GET /shops', 'POST /shops/new'].map((line) =>
      call(line),
    ),
  )
  expect(replies.map(({ status }) => status)).toEqual([203, 201, 202, 201, 404, 405])
  expect([replies[4].type, replies[5].headers.get('allow')]).toEqual(['application/problem+json', 'GET, HEAD, PUT'])
})

test('a method that routes cannot have is 501', async () => {
  const { call } = await served('GET -> :respond')
  expect([(await call('PROPFIND /')).body, (await call('HEAD /none')).status]).toEqual([
    { title: 'Not Implemented', status: 501 },
    404,
  ])
})

test('it mounts in another Hono app', async () => {
  const mount = (app) => new Hono().route('/api/:tenant', app).get('/other', (c) => c.text('host'))
  const { call } = await served('$id\n  GET -> :respond <- all', { mount })
  expect(Object.keys((await call('GET /api/t/1')).body).sort()).toEqual(['body', 'headers', 'id', 'query'])
  expect((await call('GET /other')).body).toBe('host')
})

test('no spelling of a path skips a :before', async () => {
  const { log, note } = journal()
  const deny = (c, flow) => flow.fail(Object.assign(c, { httpStatus: 401 }).query.why)
  const { statusOfRaw } = await served('/admin\n  :before -> deny\n  GET -> secret\n  /users\n    GET -> secret', {
    actions: { deny, secret: note('secret') },
  })
  const guarded = ['/admin', '/admin/', '/%61dmin', '/admin/users/', '/admin/%75sers', '/x/../admin', '/admin?x=/']
  const unknown = [
    '//admin',
    '/admin//',
    '/admin%2Fusers',
    '/ADMIN',
    '/%2561dmin',
    '/admin%00',
    '/admin;x',
    '/admin%',
    '/admin%20',
  ]
  expect(await Promise.all(guarded.map(statusOfRaw))).toEqual(guarded.map(() => 401))
  expect(await Promise.all(unknown.map(statusOfRaw))).toEqual(unknown.map(() => 404))
  expect(await statusOfRaw('/x/%2e%2e/admin/users')).toBeOneOf([400, 401])
  expect(log).toEqual([])
})

test('a class gets what it receives, and its value is stored under its resultName', async () => {
  class Find extends Interactor.receive('id', z.coerce.number()) {
    static resultName = 'found'
    perform() {
      return [{ ...this.context }, this.flow.env.name]
    }
  }
  const { call } = await served('$id\n  GET -> find -> :respond <- all', {
    actions: { find: Find },
    env: { name: 'env' },
  })
  expect((await call('GET /5?other=1')).body.found).toEqual([{ id: 5 }, 'env'])
})

describe('parallel and background actions', () => {
  test('adjacent => overlap, and finish before the next ->', async () => {
    const { opened, open } = gate()
    const actions = { a: () => opened, b: () => open('from b'), c: (c) => c.a_result }
    const { call } = await served('GET => a => b -> c -> :respond <- all', { actions })
    expect((await call('GET /')).body.c_result).toBe('from b')
  })

  test('=> does not join across =* or :before', async () => {
    const log = []
    const slow = (name) => () => pause(10).then(() => log.push(name))
    const actions = { a: slow('a'), b: () => log.push('b'), c: slow('c'), d: () => log.push('d'), aside() {} }
    await (await served(':before => a\nGET => b => c =* aside => d', { actions })).call('GET /')
    expect(log).toEqual(['a', 'b', 'c', 'd'])
  })

  test.each([
    [undefined, 10_000],
    ['1s', 1000],
  ])('with asyncTimeout %s both are given up after %i ms', async (asyncTimeout, time) => {
    const clock = manualClock()
    const { call, reported } = await served('GET =* stuck => stuck', {
      actions: { stuck: () => gate().opened },
      clock,
      asyncTimeout,
    })
    const reply = call('GET /')
    await eventually(() => clock.pending).toBe(2)
    await clock.advance(time - 1)
    expect(reported).toEqual([])
    await clock.advance(1)
    expect([(await reply).status, reported.map(({ code }) => code)]).toEqual([500, ['timed_out', 'timed_out']])
  })

  test('a background action neither holds up nor changes the reply', async () => {
    const { opened, open } = gate()
    const { call, reported } = await served('GET =* late', {
      actions: { late: (c, flow) => opened.then(() => failing(c, flow)) },
    })
    expect((await call('GET /')).status).toBe(200)
    open()
    await eventually(() => reported.map(({ message }) => message)).toEqual(['A background step of GET / failed: no'])
  })
})

describe('scoped services', () => {
  function scope(more) {
    const log = []
    let count = 0
    const db = {
      create: async () => `db${++count}`,
      finalize: (service, { status }) => log.push(`${service} ${status}`),
    }
    return {
      log,
      scoped: { db, repo: { create: (env) => `${env.name} on ${env.db}`, ...more } },
      env: { name: 'repo' },
    }
  }

  test('each request has its own, and so has a background action, after the request is finalized', async () => {
    const { log, ...options } = scope()
    const look = (_, { env }) => log.push(env.repo)
    const { call } = await served('GET =* look -> slow -> look', {
      ...options,
      actions: { look, slow: () => pause(20) },
    })
    await call('GET /')
    await eventually(() => log).toEqual(['repo on db1', 'db1 success', 'repo on db2', 'db2 success'])
  })

  test.each([
    ['an action fails', { actions: { a: failing } }, {}, 400],
    ['an action throws', { actions: { a: throwing('boom') } }, {}, 500],
    ['a view throws', { views: { all: throwing('boom') } }, {}, 500],
    ['middleware throws', { middleware: throwing('boom') }, {}, 500],
    ['a later create throws', {}, { create: throwing('boom'), finalize: throwing('never') }, 500],
    ['a later finalize throws', {}, { finalize: throwing('boom') }, 500],
  ])('finalize gets a failure when %s', async (_, more, repo, status) => {
    const { log, ...options } = scope(repo)
    const { call, reported } = await served('GET -> a -> :respond <- all', { ...options, actions: { a() {} }, ...more })
    expect([(await call('GET /')).status, log, reported]).toEqual([
      status,
      ['db1 failure'],
      status === 500 ? ['boom'] : [],
    ])
  })
})

test("a client that disconnects aborts the run's signal, and the run rolls back", async () => {
  const log = []
  const controller = new AbortController()
  const slow = (c, flow) => Promise.all([untilAborted(c, flow), controller.abort()])
  const { call } = await served('POST -> a -> slow -> a', { actions: { a: undoable(log, 'A'), slow } })
  await caught(call('POST /', { signal: controller.signal, ...json({}) }))
  await eventually(() => log).toEqual(['A', 'undo A'])
})

test('middleware wraps the route and its actions', async () => {
  const paths = []
  const { call } = await served('$id\n  GET -> a', {
    actions: { a: named('x') },
    middleware: (step, next) => paths.push(step.path) && next(),
  })
  await call('GET /1')
  expect(paths).toEqual([['GET /$id'], ['GET /$id', 'a']])
})

test('a flow that waits gives 202 with its uid, stores only what it receives, and is resumed by another route', async () => {
  const { App, flow, backend } = world()
  const { log, note } = journal()
  const Review = flow(
    (chain) =>
      chain
        .branch('ask', { when: (c) => c.body.asks }, (block) => block.waitFor('ok'))
        .then(() => 'fine', { as: 'verdict' }),
    App.receive('body').provide('verdict'),
  )
  const actions = {
    review: Review,
    next: note('next'),
    audit: note('audit'),
    approve: (c) => Review.resume(c.uid, 'ok'),
  }
  const views = { verdict: (c) => c.verdict ?? c.approve_result.context.verdict }
  const { call } = await served(
    ':after -> audit\nPOST -> review -> next -> :respond <- verdict\n$uid\n  PUT -> approve -> :respond <- verdict',
    { actions, views },
  )
  const { status, body } = await call('POST /?token=hunter2', json({ asks: true }))
  expect([status, body, log.splice(0)]).toEqual([
    202,
    { uid: expect.any(String), status: 'waiting', waitingFor: ['ok'] },
    ['audit'],
  ])
  expect((await backend.read(body.uid)).state).not.toMatch(/hunter2|content-type/)
  expect([(await call(`PUT /${body.uid}`)).body, (await call('POST /', json({}))).body, log]).toEqual([
    'fine',
    'fine',
    ['audit', 'next', 'audit'],
  ])
})

test.each([
  ['GET -> lsit_shops', 'line 2, column 9: there is no action `lsit_shops`. Did you mean `list_shops`?'],
  ['GET -> :respond <- shop', 'there is no view `shop`. Did you mean `shops`?'],
  ['GET -> constructor', 'there is no action `constructor`'],
  ['GET -> cyclic', 'import cycle'],
  ['GET -> other\n /unused\n  :before -> nope', 'there is no action `nope`'],
  ['GET -> other\n:catch -> nope', 'there is no action `nope`'],
  ['GET -> other\n GET -> other', 'on line 2 already'],
])('%j fails at start-up', (routes, message) => {
  const options = { actions: { other() {}, list_shops() {}, cyclic: undefined }, views: { shops() {}, orders() {} } }
  expect(() => createApp({ routes: `:receive\n ${routes}`, ...options })).toThrow(message)
})

test("an action gives its return value whether or not it has `save: 'steps'`", async () => {
  const { App, flow } = world()
  const pay = flow((chain) => chain.then(() => ({ status: 'waiting' })), App.configure({ save: 'steps' }))
  const { call } = await served('POST -> pay -> :respond <- paid', {
    actions: { pay },
    views: { paid: (c) => c.pay_result },
  })
  expect(await call('POST /')).toEqual(expect.objectContaining({ status: 201, body: { status: 'waiting' } }))
})
