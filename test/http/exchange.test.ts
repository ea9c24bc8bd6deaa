import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { httpOf } from '../../src/http/index.js'
import { Interactor } from '../../src/index.js'
import { caught, failing, organize, throwing } from '../support/helpers.js'
import { eventually, world } from '../support/stores.js'
import { served, typed } from './server.js'

const setting = (entries) => (_, flow) => {
  for (const entry of entries) httpOf(flow).headers.append(...entry)
}
const mark = setting([['x-mark', '1']])

test('an action has the request, and the body as it was sent', async () => {
  class Look extends Interactor.configure({ strict: true }) {
    perform() {
      const { request, bytes } = httpOf(this.flow)
      bytes().fill(0)
      return [request.method, request.headers.get('x-a'), Buffer.from(bytes()).toString('hex')]
    }
  }
  const views = { look: ({ look_result }) => look_result }
  const { call } = await served('POST -> look -> :respond <- look\nGET -> look -> :respond <- look', {
    actions: { look: Look },
    views,
  })
  const sent = gzipSync('\ufeff{ "a" : 1.0 }')
  expect(
    (await call('POST /', typed('application/json', sent, { 'content-encoding': 'gzip', 'x-a': 'b' }))).body,
  ).toEqual(['POST', 'b', sent.toString('hex')])
  expect((await call('GET /')).body).toEqual(['GET', null, ''])
})

test('every step of a route has it: nested, parallel, in the background, in middleware and in a stored flow', async () => {
  const seen = new Set()
  const look = (name) => (_, flow) => void seen.add(`${name} ${httpOf(flow).request.method}`)
  const Stored = world().flow((chain) => chain.then(look('stored')).then(mark).waitFor('go').then(look('resumed')))
  const { call } = await served('PUT -> nested => parallel =* background -> stored', {
    actions: {
      nested: organize((chain) => chain.then(look('nested'))),
      parallel: look('parallel'),
      background: look('background'),
      stored: Stored,
    },
    middleware: (step, next) => look('middleware')(step.context, step.flow) ?? next(),
  })
  const { status, headers, body } = await call('PUT /')
  expect([status, headers.get('x-mark')]).toEqual([202, '1'])
  await eventually(() => [...seen].sort()).toEqual(
    ['background', 'middleware', 'nested', 'parallel', 'stored'].map((name) => `${name} PUT`),
  )
  expect((await caught(Stored.resume(body.uid, 'go'))).code).toBe('no_request')
})

test('requests that overlap each have their own', async () => {
  const echo = async ({ query }, flow) => {
    await new Promise((resolve) => setTimeout(resolve, 20 - query.n))
    httpOf(flow).headers.set('x-n', query.n)
  }
  const { call } = await served('GET -> echo', { actions: { echo } })
  const numbers = ['1', '5', '9']
  expect(await Promise.all(numbers.map(async (n) => (await call(`GET /?n=${n}`)).headers.get('x-n')))).toEqual(numbers)
})

describe('the headers that actions set', () => {
  const replyOf = async (line, { catch: catcher, views, ...actions }) => {
    const { call, reported } = await served(`GET ${line}`, {
      actions: { mark, failing, ...actions },
      views,
      catch: catcher,
    })
    return { ...(await call('GET /')), reported }
  }

  test.each([
    ['-> mark', 200],
    ['-> mark -> :respond <- all', 200],
    ['-> mark -> :respond =204', 204],
    ['-> mark -> failing', 400],
  ])('go with `%s`', async (line, status) => {
    const reply = await replyOf(line, {})
    expect([reply.status, reply.headers.get('x-mark')]).toEqual([status, '1'])
  })

  test('are dropped by an exception, and :catch sets its own', async () => {
    const later = setting([['retry-after', '5']])
    const { status, headers } = await replyOf('-> mark -> boom', {
      boom: throwing('boom'),
      later,
      catch: ':catch -> later',
    })
    expect([status, headers.get('x-mark'), headers.get('retry-after')]).toEqual([500, null, '5'])
  })

  test("may be several cookies and a view's type, but not a length or a problem's type", async () => {
    const set = setting([
      ['set-cookie', 'a=1'],
      ['set-cookie', 'b=2'],
      ['content-type', 'application/hal+json'],
      ['content-length', '1'],
    ])
    const { headers, type, body } = await replyOf('-> set -> :respond <- some', { set, views: { some: () => [1, 2] } })
    expect([headers.getSetCookie(), type, body]).toEqual([['a=1', 'b=2'], 'application/hal+json', [1, 2]])
    expect((await replyOf('-> set -> failing', { set })).type).toBe('application/problem+json')
  })

  test.each(['a\r\nx-evil: 1', 'a\nx-evil: 1', 'a\rx-evil: 1', 'a\u010d\u010ax-evil: 1', 'a\0', 'a\x01'])(
    'cannot be split by %j',
    async (text) => {
      const views = { moved: () => new Response(null, { status: 302, headers: { location: text } }) }
      for (const reply of [
        await replyOf('-> set', { set: setting([['location', text]]) }),
        await replyOf('-> :respond <- moved', { views }),
      ]) {
        expect([
          reply.status,
          reply.headers.get('x-evil'),
          reply.headers.get('location'),
          reply.reported.length,
        ]).toEqual([500, null, null, 1])
      }
    },
  )

  test.each([
    [
      'a file',
      () => new Response(Uint8Array.of(0x68, 0x69), { status: 206, headers: { 'content-type': 'text/csv' } }),
      { status: 206, type: 'text/csv', body: 'hi' },
    ],
    ['text', () => new Response('hi'), { status: 200, type: expect.stringContaining('text/plain'), body: 'hi' }],
    ['a redirect', async () => Response.redirect('http://localhost/there', 303), { status: 303 }],
    ['what `fetch` gave', () => fetch('data:text/plain,hi'), { status: 200, type: 'text/plain', body: 'hi' }],
  ])('go with %s, which a view returns as a Response', async (_, own, expected) => {
    const reply = await replyOf('-> mark -> :respond <- own =201', { views: { own } })
    expect([reply, reply.headers.get('x-mark')]).toEqual([expect.objectContaining(expected), '1'])
  })
})
