import { html } from 'hono/html'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { Interactor } from '../../src/index.js'
import { failing, interactor, organize, throwing } from '../support/helpers.js'
import { world } from '../support/stores.js'
import { json, served } from './server.js'

const secret = new Error('password hunter2')
const status = (httpStatus) => (c) => Object.assign(c, { httpStatus })
const replyOf = async (line, options, init) => {
  const { call, reported } = await served(`POST ${line}`, options)
  return { ...(await call('POST /', init)), reported }
}

test.each([{ onViolation: 'fail' }, {}])('invalid input gives 422 with the errors, with %o', async (options) => {
  const a = interactor(Interactor.receive('body', z.object({ email: z.email() }), options))
  const { status, type, body, reported } = await replyOf('-> a', { actions: { a } }, json({ email: 'hunter2' }))
  expect([status, type, reported]).toEqual([422, 'application/problem+json', []])
  expect(body).toEqual({
    title: 'Unprocessable Content',
    status: 422,
    errors: { 'body.email': ['Invalid email address'] },
  })
})

test.each([
  ['a failure', [failing], 400],
  ['a cancel', [(_, flow) => flow.cancel()], 400],
  ['a failure with a status', [status(404), failing], 404],
  ['a failure after a status for success', [status(202), failing], 400],
  ['a status', [status(299)], 299],
  [
    'a status from a class that does not declare it',
    [interactor(Interactor.receive('body'), status(409)), failing],
    409,
  ],
  ['a status that is none', [status('teapot')], 500],
  ["a broken contract of the app's own", [interactor(Interactor.receive('user', z.string()))], 500],
])('%s', async (_, [a, b = () => {}], expected) => {
  expect((await replyOf('-> a -> b -> :respond =200', { actions: { a, b } })).status).toBe(expected)
})

test('an exception gives 500 with no detail, and goes to onError', async () => {
  const { status, body, reported } = await replyOf('-> a', { actions: { a: throwing(secret) } })
  expect([status, body, reported]).toEqual([500, { title: 'Internal Server Error', status: 500 }, [secret]])
})

describe(':catch', () => {
  const caughtBy = (line, handle, a = throwing(secret)) =>
    replyOf('-> first -> a', {
      catch: `:catch -> handle ${line}`,
      actions: { first: status(202), a, handle },
      views: { sorry: (c) => c.handle_result },
    })

  test('gets the exception as `error`, and may set the status and add errors', async () => {
    const handle = interactor(Interactor.receive('error'), (c) => {
      c.httpStatus = 503
      c.errors.add('base', c.error === secret ? 'Try later' : 'wrong')
    })
    expect(await caughtBy('', handle)).toMatchObject({
      status: 503,
      body: { errors: { base: ['Try later'] } },
      reported: [],
    })
  })

  test('gives 500 by default, or its own view and status', async () => {
    expect((await caughtBy('', () => {})).body).toEqual({ title: 'Internal Server Error', status: 500 })
    expect(await caughtBy('-> :respond <- sorry =502', (c) => c.error.name)).toMatchObject({
      status: 502,
      body: 'Error',
    })
  })

  test('that throws gives 500, and both errors are reported', async () => {
    expect(await caughtBy('', throwing('again'))).toMatchObject({ status: 500, reported: [secret, 'again'] })
  })

  test('is not for failures, nor for what an action rescued or called `error`', async () => {
    const Rescuing = organize((chain) =>
      chain.then(throwing(secret)).rescueFrom((error, c) => Object.assign(c, { error })),
    )
    expect((await caughtBy('', status(503), Rescuing)).status).toBe(400)
  })
})

describe('views', () => {
  const evil = '<script>"&'
  const viewEngines = {
    'text/html': (data, view) => ({ page: html`<p>${data}</p>`, plain: `<p>${data}</p>` })[view],
    'text/csv': async (data) => `name\n${data}`,
  }
  const views = { page: async () => evil, plain: () => evil, api: () => evil }

  test.each([
    ['page', '*/*', 'application/json', evil],
    ['page', 'text/html;q=0.1, */*', 'application/json', evil],
    ['page', 'text/*;q=0.1, */*', 'application/json', evil],
    ['page', 'text/html;q=0', 'application/json', evil],
    ['page', 'application/json;q=0, text/html;q=0, */*', 'text/csv; charset=utf-8', `name\n${evil}`],
    ['page', 'application/json, text/html', 'application/json', evil],
    ['page', '*/*, TEXT/CSV', 'text/csv; charset=utf-8', `name\n${evil}`],
    ['page', 'image/png', 'application/json', evil],
    [
      'page',
      'text/html,application/xml;q=0.9,*/*;q=0.8',
      'text/html; charset=utf-8',
      '<p>&lt;script&gt;&quot;&amp;</p>',
    ],
    ['plain', 'text/html', 'text/html; charset=utf-8', '&lt;p&gt;&lt;script&gt;&quot;&amp;&lt;/p&gt;'],
    ['api', 'text/html', 'application/json', evil],
    ['page', 'text/html;q=0.5, text/csv', 'text/csv; charset=utf-8', `name\n${evil}`],
  ])('%s for %s is %s', async (view, accept, type, body) => {
    const reply = await replyOf(`-> :respond <- ${view}`, { views, viewEngines }, { headers: { accept } })
    expect([reply.type, reply.body, reply.headers.get('vary')]).toEqual([type, body, 'Accept'])
  })

  test('a status that has no body gets none', async () => {
    // `@hono/node-server` 1.19.0 gives every reply a type.
    const type = process.env.NI_FLOW_HONO?.endsWith('lowest') ? 'text/plain; charset=UTF-8' : null
    expect(await replyOf('-> :respond <- all =204')).toMatchObject({ status: 204, body: '', type })
  })
})

test('a named action may set the status without declaring it, and runs as its own class', async () => {
  class Payment extends Interactor.receive('body') {
    static refund = this.action('accept')
    accept() {
      this.context.httpStatus = this.constructor === Payment ? 202 : 500
    }
  }
  expect((await replyOf('-> refund', { actions: { refund: Payment.refund } })).status).toBe(202)
})

test.each([
  [410, 'Gone'],
  [504, 'Gateway Timeout'],
  [499, 'Client Error'],
])('the status %i has the title %s', async (code, title) => {
  expect((await replyOf('-> a -> b', { actions: { a: status(code), b: failing } })).body.title).toBe(title)
})

describe('statuses', () => {
  const statuses = { not_found: 404, invalid: 400 }
  const Base = Interactor.failsWith('not_found', undefined, { message: 'No such post' }).failsWith(
    'constructor',
    undefined,
    { message: 'Odd' },
  )
  const because = (code) => interactor(Base, (_, flow) => flow.failWith(code))
  const bodyOf = async (a, b = () => {}) => (await replyOf('-> a -> b', { actions: { a, b }, statuses })).body

  test('give a reason its status, and the problem has the code', async () => {
    const problem = { title: 'Not Found', status: 404, code: 'not_found', errors: { base: ['No such post'] } }
    const Stored = world().flow((chain) => chain.then(because('not_found')).waitFor('never'))
    for (const action of [because('not_found'), () => because('not_found').performOrThrow(), Stored])
      expect(await bodyOf(action)).toEqual(problem)
  })

  test('leave other reasons at 400, and give way to httpStatus', async () => {
    expect([await bodyOf(because('constructor')), await bodyOf(status(410), because('not_found'))]).toMatchObject([
      { status: 400, code: 'constructor' },
      { status: 410, code: 'not_found' },
    ])
  })

  test.each([{ onViolation: 'fail' }, {}])('take `invalid` for bad input, with %o', async (options) => {
    expect((await bodyOf(interactor(Interactor.receive('body', z.string(), options)))).status).toBe(400)
  })

  test('apply to a failure of :catch', async () => {
    const actions = { a: throwing(secret), handle: because('not_found') }
    expect((await replyOf('-> a', { actions, statuses, catch: ':catch -> handle' })).body).toMatchObject({
      status: 404,
      code: 'not_found',
    })
  })

  test.each([200, '404', 600])('refuse %j at start-up', async (code) => {
    await expect(replyOf('-> :respond', { statuses: { gone: code } })).rejects.toThrow('statuses from 400 to 599')
  })
})
