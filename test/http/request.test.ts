import { inspect } from 'node:util'
import { Hono } from 'hono'
import { describe, expect, test } from 'vitest'
import { createApp } from '../../src/http/index.js'
import { Interactor } from '../../src/index.js'
import { interactor } from '../support/helpers.js'
import { world } from '../support/stores.js'
import { chunked, json, served, typed } from './server.js'

const echo = (options) => served('$id\n  POST -> :respond <- all', options)

function form(Form) {
  const body = new Form()
  for (const [key, value] of [
    ['name', 'é'],
    ['tag', 'a'],
    ['tag', 'b'],
  ])
    body.append(key, value)
  return { body }
}
const fields = { name: 'é', tag: ['a', 'b'] }

test.each([
  ['JSON', json(fields), fields],
  ['a JSON variant', typed('Application/Merge-Patch+JSON; charset=utf-8', '[1]'), [1]],
  ['a form', form(URLSearchParams), fields],
  ['a multipart form', form(FormData), fields],
  ['text', { body: 'hi' }, 'hi'],
  ['nothing', {}, {}],
  ['empty JSON', typed('application/json', ''), {}],
])('%s is read as the body', async (_, init, expected) => {
  expect((await (await echo()).call('POST /1', init)).body.body).toEqual(expected)
})

test.each([
  ['malformed JSON', typed('application/json', '{"a":'), 400],
  ['a malformed form', typed('multipart/form-data; boundary=x', 'nonsense'), 400],
  ['another type', typed('application/zip', 'PK'), 415],
  ['a body past 1 MB', json('x'.repeat(1024 * 1024)), 413],
])('%s is refused', async (_, init, status) => {
  expect(await (await echo()).call('POST /1', init)).toMatchObject({
    status,
    type: 'application/problem+json',
    body: { status },
  })
})

test('bodyLimit holds to the byte, with or without a declared length', async () => {
  const { call } = await echo({ bodyLimit: 5 })
  const streamed = (text) => chunked(typed('text/plain', text))
  const replies = await Promise.all(
    [{ body: '12345' }, { body: '123456' }, streamed('12345'), streamed('123456')].map((init) => call('POST /1', init)),
  )
  expect(replies.map(({ status }) => status)).toEqual([201, 413, 201, 413])
  expect(replies[2].body.body).toBe('12345')
})

describe.each([
  ['a class declares', interactor(Interactor.receive('headers'), (c) => structuredClone(c.headers)['x-a'])],
  ['no class declares', (c) => c.headers['x-a']],
])('headers that %s', (_, copy) => {
  const views = {
    look: ({ headers, copy_result }) => [
      copy_result,
      'x-a' in headers,
      { ...headers }['x-a'],
      inspect(headers).includes("'x-a': '1'"),
    ],
  }

  test('act as a plain object, wherever they are read', async () => {
    const { call } = await served('GET -> copy -> :respond <- look', { actions: { copy }, views })
    expect((await call('GET /', { headers: { 'X-A': '1' } })).body).toEqual(['1', true, '1', true])
  })

  test('have what the middleware of an outer app set', async () => {
    const inner = createApp({ routes: ':receive\n  GET -> copy -> :respond <- look', actions: { copy }, views })
    const outer = new Hono().use((c, next) => {
      c.req.raw.headers.set('x-a', '1')
      return next()
    })
    const response = await outer.route('/', inner).request('/', { headers: { 'X-A': 'sent' } })
    expect(await response.json()).toEqual(['1', true, '1', true])
  })
})

test('a repeated `__proto__` in the query does not become its prototype', async () => {
  const views = { look: ({ query }) => [Object.getPrototypeOf(query) === Object.prototype, Object.keys(query)] }
  const { call } = await served('GET -> :respond <- look', { views })
  expect((await call('GET /?__proto__=a&__proto__=b&constructor=c')).body).toEqual([true, ['constructor']])
})

test('a request sets no key but its own, and pollutes nothing', async () => {
  const touch = (c) => Object.assign(c.body, { seen: c.query.user })
  const { call } = await served('$id\n  POST -> touch -> :respond <- all', { actions: { touch } })
  const body = '{"id":"b","user":"admin","httpStatus":299,"errors":1,"__proto__":{"polluted":true}}'
  const reply = await call('POST /a%20b?id=q&user=1&user=2&httpStatus=299&__proto__=x&constructor=y', {
    body,
    headers: { 'content-type': 'application/json', user: 'admin' },
  })
  expect(Object.keys(reply.body).sort()).toEqual(['body', 'headers', 'id', 'query', 'touch_result'])
  expect(reply).toMatchObject({
    status: 201,
    body: { id: 'a b', body: { seen: ['1', '2'] }, headers: { user: 'admin' } },
  })
  expect({}.polluted).toBeUndefined()
})

test('a query and a form have a list for a key that is repeated or ends in []', async () => {
  const text = 'one[]=a&two%5B%5D=a&two[]=b&tag=a&tag=b&a[b]=1&empty&sure=100%&sum=1+%2B+1'
  const { body } = await (await echo()).call(`POST /1?${text}`, typed('application/x-www-form-urlencoded', text))
  const expected = {
    'one[]': ['a'],
    'two[]': ['a', 'b'],
    tag: ['a', 'b'],
    'a[b]': '1',
    empty: '',
    sure: '100%',
    sum: '1 + 1',
  }
  expect([body.query, body.body]).toEqual([expected, expected])
})

test.each([
  ['/1?name=Zo%EB', 'The query has escapes that are not UTF-8'],
  ['/1?price=%u20AC', 'The query has the escape %u20AC'],
  ['/Zo%EB', 'The path has escapes that are not UTF-8'],
])('%s is refused', async (path, detail) => {
  expect((await (await echo()).call(`POST ${path}`)).body).toMatchObject({
    status: 400,
    detail: expect.stringContaining(detail),
  })
})

test('an escaped percent sign stays text in a parameter and a query', async () => {
  expect((await (await echo()).call('POST /Zo%25EB?a=Zo%25EB')).body).toMatchObject({
    id: 'Zo%EB',
    query: { a: 'Zo%EB' },
  })
})

describe('sent to a stored flow', () => {
  const nested = (depth) => typed('application/json', '['.repeat(depth) + ']'.repeat(depth))
  const upload = new FormData()
  upload.append('photo', new File(['bytes'], 'a.png'))

  async function stored() {
    const { App, flow } = world()
    const Wait = flow((chain) => chain.waitFor('go', { provide: { answer: () => true } }), App.receive('body'))
    const { uid } = await Wait.perform({ body: {} })
    const actions = { start: Wait, signal: (c) => Wait.resume(uid, 'go', { answer: c.body }) }
    return served('POST -> start\nPUT -> signal', { actions })
  }

  test.each([
    ['a file', { body: upload }, 'has a file, which cannot be stored'],
    [
      'a `__proto__` key',
      typed('application/json', '{"a":[{"__proto__":1}]}'),
      'has a key __proto__, which cannot be stored',
    ],
    [
      'a `__proto__` field',
      { body: new URLSearchParams('__proto__=1') },
      'has a key __proto__, which cannot be stored',
    ],
    ['very deep JSON', nested(200_000), 'is nested too deeply'],
  ])('%s gives 422, as params and as a signal', async (_, init, message) => {
    const { call, reported } = await stored()
    for (const method of ['POST', 'PUT'])
      expect((await call(`${method} /`, init)).body).toMatchObject({ status: 422, errors: { body: [message] } })
    expect(reported).toEqual([])
  })

  test('deep JSON within the limit is stored', async () => {
    expect((await (await stored()).call('POST /', nested(20_000))).status).toBe(202)
  })

  test("a value of the application's own that cannot be stored is still its fault", async () => {
    const { App, flow } = world()
    const actions = {
      make: () => new (class Secret {})(),
      start: flow((chain) => chain.waitFor('go'), App.receive('make_result')),
    }
    const { call, reported } = await served('POST -> make -> start', { actions })
    expect([(await call('POST /', { body: upload })).status, reported.map(({ code }) => code)]).toEqual([
      500,
      ['unserialisable'],
    ])
  })
})

test('JSON that is too deep for the code that reads it gives 422', async () => {
  const deep = typed('application/json', '['.repeat(50_000) + ']'.repeat(50_000))
  const depthOf = (list) => (list[0] ? 1 + depthOf(list[0]) : 1)
  const { call } = await served('POST -> :respond <- depth', { views: { depth: ({ body }) => depthOf(body) } })
  expect((await call('POST /', deep)).body).toMatchObject({ status: 422, errors: { body: ['is nested too deeply'] } })
})
