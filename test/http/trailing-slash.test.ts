import { Hono } from 'hono'
import { cors } from 'hono/cors'
import { expect, test } from 'vitest'
import { createApp } from '../../src/http/index.js'

function posts(log = []) {
  return createApp({
    routes:
      ':receive\n  GET -> :respond\n  /posts/new\n    DELETE -> :respond\n  /posts/$id\n    GET -> :respond\n    DELETE -> remove',
    actions: { remove: ({ id }) => void log.push(id) },
  })
}

const passOn = (_, next) => next()
const mounted = (outer = new Hono()) => outer.route('/api', posts())

async function replyOf(app, path, method = 'DELETE') {
  const { status, headers } = await app.request(`http://localhost${path}`, { method })
  return { status, location: headers.get('location') }
}

test.each([
  ['a strict app', (app, guard) => new Hono().delete('/api/posts/:id', guard).route('/api', app), '/'],
  [
    'an app that drops one slash itself',
    (app, guard) => new Hono({ strict: false }).delete('/api/posts/:id', guard).route('/api', app),
    '//',
  ],
  [
    'an app two mounts up',
    (app, guard) => new Hono().delete('/api/posts/:id', guard).route('/', new Hono().route('/api', app)),
    '/',
  ],
])('a slash does not get a caller past the guard of %s', async (_, mount, slash) => {
  const log = []
  const outer = mount(posts(log), (c) => c.body(null, 401))
  const first = await replyOf(outer, `/api/posts/1${slash}`)
  const second = await replyOf(outer, first.location)
  expect({ first: first.status, second: second.status, log }).toEqual({ first: 308, second: 401, log: [] })
})

test.each([
  ['DELETE', '/api/posts/a%2Fb%C3%AB/?to=/x/&q=%20', '/api/posts/a%2Fb%C3%AB?to=/x/&q=%20'],
  ['DELETE', '/api/posts/new/', '/api/posts/new'],
  ['PUT', '/api/posts/1/', '/api/posts/1'],
  ['HEAD', '/api/', '/api'],
])('%s %s is redirected to %s', async (method, path, location) => {
  expect(await replyOf(mounted(), path, method)).toEqual({ status: 308, location })
})

test.each([
  ['before the mount', (own) => mounted(new Hono().delete('/api/posts/:id/', own))],
  ['after the mount', (own) => mounted().delete('/api/posts/:id/', own)],
  ['for every path, behind middleware', (own) => mounted().use(passOn).all('*', own)],
  [
    'in another app that handles its own errors',
    (own) => mounted().route('/api', new Hono().onError(own).delete('/posts/:id/', own)),
  ],
])("the outer app's own route, added %s, answers first, even with a 404", async (_, mount) => {
  for (const status of [202, 404]) {
    const outer = mount(() => new Response(null, { status }))
    expect(await replyOf(outer, '/api/posts/1/')).toEqual({ status, location: null })
  }
})

test('later middleware may serve the path, and what it passes on is redirected', async () => {
  const outer = mounted()
    .use((c, next) => (c.req.path === '/api/posts/file/' ? c.body(null, 202) : next()))
    .notFound((c) => c.text('none', 404, { 'content-length': '4' }))
  const passed = await outer.request('/api/posts/1/')
  expect({
    served: (await outer.request('/api/posts/file/')).status,
    passed: passed.status,
    length: passed.headers.get('content-length'),
  }).toEqual({ served: 202, passed: 308, length: null })
})

test("the redirect has the headers of outer middleware, and does not ask the outer app's notFound", async () => {
  const outer = mounted(new Hono().use(cors())).notFound((c) => c.html('The home page'))
  const { status, headers } = await outer.request('/api/posts/1/')
  expect({ status, origin: headers.get('access-control-allow-origin') }).toEqual({ status: 308, origin: '*' })
})

test('the redirect stays on the host, whatever the path starts with', async () => {
  const outer = new Hono({ getPath: ({ url }) => new URL(url).pathname.replace(/^\/+/, '/') }).route('/:site', posts())
  const { location } = await replyOf(outer, '//example.test/posts/1/')
  expect(new URL(location, 'http://localhost').href).toBe('http://localhost//example.test/posts/1')
})

test.each([
  ['on its own', posts(), '/posts/1/'],
  ['in an app that is not strict', mounted(new Hono({ strict: false })), '/api/posts/1/'],
  ['mounted at the root', new Hono().route('/', posts()), '/'],
  ['mounted at a path that ends in one', new Hono().route('/api/', posts()), '/api/'],
])('%s, the app serves a trailing slash', async (_, app, path) => {
  expect(await replyOf(app, path, 'GET')).toEqual({ status: 200, location: null })
})
