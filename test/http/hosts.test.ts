// The routes inside another app, and on a server that leaves the global Request and Response alone.
import { once } from 'node:events'
import { connect } from 'node:net'
import { Hono } from 'hono'
import { cors } from 'hono/cors'
import { describe, expect, test } from 'vitest'
import { httpOf } from '../../src/http/index.js'
import { gate, undoable } from '../support/helpers.js'
import { eventually } from '../support/stores.js'
import { chunked, json, served, typed } from './server.js'

// No test of this file may start a server that replaces them, since that lasts for the process.
const server = { overrideGlobalObjects: false }
const FOLLOW = { redirect: 'follow' }
const views = { body: ({ body }) => body, bytes: ({ sign_result }) => sign_result }
const actions = { sign: (_, flow) => Buffer.from(httpOf(flow).bytes()).toString('hex') }
const ROUTES = 'POST -> :respond <- body\nDELETE -> :respond <- body\nPUT -> sign -> :respond <- bytes'

function behind(read, options) {
  const middleware = async (c, next) => {
    await read(c.req)
    await next()
  }
  return served(ROUTES, {
    server,
    views,
    actions,
    mount: (app) => new Hono().use(middleware).route('/', app),
    ...options,
  })
}

describe.each([
  ['nothing', () => {}],
  ['the bytes', (request) => request.arrayBuffer()],
  ['a blob', (request) => request.blob()],
  ['the text', (request) => request.text()],
  ['the JSON', (request) => request.json().catch(() => {})],
  ['a clone', (request) => request.raw.clone().text()],
])('behind middleware that read %s', (_, read) => {
  test('a DELETE with no body and a POST in chunks are served', async () => {
    const { call } = await behind(read)
    expect([await call('DELETE /'), await call('POST /', chunked(json({ a: 'ë' })))]).toMatchObject([
      { status: 200, body: {} },
      { status: 201, body: { a: 'ë' } },
    ])
  })

  test('bodyLimit holds, text is not damaged, and the bytes are exact', async () => {
    const { call } = await behind(read, { bodyLimit: 9 })
    const replies = [
      await call('POST /', chunked(json('123456789'))),
      await call('POST /', typed('application/json', Buffer.from('"ë"', 'latin1'))),
      await call('PUT /', typed('application/json', '\ufeff 1')),
    ]
    expect(replies).toMatchObject([{ status: 413 }, { status: 400 }, { body: 'efbbbf2031' }])
  })
})

test.each(['formData', 'parseBody'])('a form that middleware read with %s is served', async (method) => {
  const { call } = await behind((request) => request[method]())
  const body = new FormData()
  body.append('tag[]', 'ë')
  const replies = [
    await call('POST /', { body }),
    await call('POST /', typed('application/x-www-form-urlencoded', 'a=%EB')),
  ]
  expect(replies).toMatchObject([{ body: { 'tag[]': ['ë'] } }, { status: 400 }])
})

test('a body that middleware took from the raw request is an error of the server, and says so', async () => {
  const { call, reported } = await behind((request) => request.raw.text())
  expect([(await call('POST /', json({ a: 1 }))).status, (await call('DELETE /')).status]).toEqual([500, 200])
  expect(reported.map(({ code }) => code)).toEqual(['body_consumed'])
})

test('middleware can read a body after the route, also one that came in chunks', async () => {
  const seen = []
  const log = async (c, next) => {
    await next()
    seen.push(await c.req.json())
  }
  const { call } = await served(ROUTES, { server, views, actions, mount: (app) => new Hono().use(log).route('/', app) })
  await call('POST /', json(1))
  await call('POST /', chunked(json(2)))
  expect(seen).toEqual([1, 2])
})

test('a mounted app redirects a trailing slash, and serves the path behind its :before', async () => {
  const deny = (_, flow) => flow.fail()
  const { call } = await served(
    'GET -> :respond =202\n/shops/$id\n  GET -> :respond <- all\n/admin\n  :before -> deny\n  GET -> :respond',
    {
      server,
      actions: { deny },
      mount: (app) => new Hono().route('/api', app),
    },
  )
  const lines = [
    'GET /api',
    'GET /api/',
    'GET /api/shops/7/',
    'PUT /api/shops/7/',
    'GET /api/admin/',
    'GET /api/shops/7//',
  ]
  expect(await Promise.all(lines.map((line) => call(line, FOLLOW)))).toMatchObject(
    [202, 202, 200, 405, 400, 404].map((status) => ({ status })),
  )
  expect((await call('GET /api/shops/7/')).status).toBe(308)
  expect((await call('GET /api/shops/7/', FOLLOW)).body.id).toBe('7')
})

test('a client that goes before any step has asked for the signal still stops the run', async () => {
  const [log, closed] = [[], gate()]
  const watch = (c, next) => {
    c.env.outgoing.once('close', closed.open)
    return next()
  }
  const { port } = await served('GET -> a -> slow -> a', {
    server,
    actions: { a: undoable(log, 'A'), slow: (_, flow) => closed.opened.then(() => log.push(flow.signal.aborted)) },
    mount: (app) => new Hono().use(watch).route('/', app),
  })
  const socket = connect(port, '127.0.0.1')
  await once(socket, 'connect')
  socket.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n')
  await eventually(() => log).toEqual(['A'])
  socket.destroy()
  await eventually(() => log).toEqual(['A', true, 'undo A'])
})

test.each([
  ['sets headers', []],
  ['has made `c.res`, as `cors` does', [cors()]],
])('behind middleware that %s, its headers and those of the actions are all sent', async (_, more) => {
  const visitor = (c, next) => {
    c.header('set-cookie', 'visitor=1')
    c.header('x-request-id', '7')
    c.header('cache-control', 'no-store')
    return next()
  }
  const logIn = ({ query }, flow) => {
    httpOf(flow).headers.append('set-cookie', 'session=2')
    httpOf(flow).headers.set('cache-control', 'private')
    if (query.fail) flow.fail()
  }
  const { call } = await served('GET -> logIn -> :respond <- body\nPOST -> logIn -> :respond <- own', {
    server,
    actions: { logIn },
    views: { ...views, own: () => Response.json({}) },
    mount: (app) => new Hono().use(...more, visitor).route('/', app),
  })
  for (const line of ['GET /', 'GET /?fail=1', 'POST /']) {
    const { headers, type } = await call(line)
    expect([headers.getSetCookie(), headers.get('x-request-id'), headers.get('cache-control')]).toEqual([
      ['visitor=1', 'session=2'],
      '7',
      'private',
    ])
    expect(type).toMatch(/json/)
  }
})

test("a route's parameter is its own, although the mount has one of that name", async () => {
  const { call } = await served('/orders/$id\n  GET -> :respond <- all', {
    server,
    mount: (app) => new Hono().route('/shops/:id', app),
  })
  const ids = await Promise.all(
    ['9', '9/', 'a%2Fb+c%20%C3%AB%2525'].map(async (id) => (await call(`GET /shops/7/orders/${id}`, FOLLOW)).body.id),
  )
  expect(ids).toEqual(['9', '9', 'a/b+c ë%25'])
})
