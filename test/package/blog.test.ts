import { createHmac } from 'node:crypto'
import { expect, test } from 'vitest'
import { listening, project } from './tools.js'

test('the blog takes posts in transactions, and moderates a comment across a restart', async () => {
  const env = { BLOG_DATA: project({}) }
  const start = () => listening(process.execPath, ['--import', 'tsx', 'docs/examples/blog/main.ts'], { env })
  let server = await start()
  const call = async (line, user, data, accept = '*/*') => {
    const [method, path] = line.split(' ')
    const headers = { accept, authorization: `Bearer ${user}-token`, 'content-type': 'application/json' }
    const response = await fetch(server.url + path, { method, headers, body: data && JSON.stringify(data) })
    return [response.status, await response[accept === '*/*' ? 'json' : 'text']()]
  }
  const statusOf = async (...args) => (await call(...args))[0]
  const draft = { title: '<Hello>', text: "'); drop table posts; --" }

  expect([
    await statusOf('POST /posts', 'nobody', draft),
    await statusOf('POST /posts', 'writer', { title: ' ' }),
  ]).toEqual([401, 422])
  expect((await Promise.all([1, 2, 3, 4].map(() => statusOf('POST /posts', 'writer', draft)))).sort()).toEqual([
    201, 201, 201, 400,
  ])
  expect((await call('GET /posts'))[1]).toHaveLength(3)
  await expect.poll(() => server.output().match(/Announced post/g)).toHaveLength(3)
  expect([
    await statusOf('GET /posts/9'),
    await statusOf('GET /posts/x'),
    await statusOf('POST /posts/1/comments', 'writer', {}),
  ]).toEqual([404, 422, 422])

  const comment = async (text) => (await call('POST /posts/1/comments', 'writer', { text }))[1].uid
  const [kept, spam] = [await comment('<b>Nice</b>'), await comment('Spam')]
  expect(await call('GET /posts/1')).toEqual([200, { id: 1, author: 'writer', ...draft, comments: [] }])
  await server.stop()
  server = await start()

  const judge = (uid, user, approved) => call(`PUT /moderation/${uid}`, user, { approved })
  expect([(await judge(kept, 'writer', true))[0], (await judge('none', 'moderator', true))[0]]).toEqual([403, 404])
  expect(await judge(kept, 'moderator', true)).toEqual([200, { delivery: 'applied', approved: true }])
  await judge(spam, 'moderator', false)
  expect(await judge(spam, 'moderator', true)).toEqual([200, { delivery: 'late', approved: false }])
  expect(await call('GET /posts/1', 'nobody', undefined, 'text/html')).toEqual([
    200,
    '<h1>&lt;Hello&gt;</h1><p>&#39;); drop table posts; --</p><p>writer: &lt;b&gt;Nice&lt;/b&gt;</p>',
  ])
})

test('the blog says where a new post is, removes it on a signed webhook, and then gives its reason with 404', async () => {
  const env = { BLOG_DATA: project({}), BLOG_WEBHOOK_SECRET: 'shared' }
  const { url } = await listening(process.execPath, ['--import', 'tsx', 'docs/examples/blog/main.ts'], { env })
  const post = (path, body, headers) => fetch(url + path, { method: 'POST', body, headers })
  const created = await post('/posts', new URLSearchParams('title=a&text=b'), { authorization: 'Bearer writer-token' })
  const shown = () => fetch(url + created.headers.get('location'))
  expect([created.status, created.headers.get('location')]).toEqual([201, '/posts/1'])

  const report = async (body, signed) => {
    const signature = signed ? createHmac('sha256', 'shared').update(signed).digest('hex') : ''
    return (await post('/webhooks/spam', body, { 'content-type': 'application/json', 'x-signature': signature })).status
  }
  const body = '{ "post": 1.0 }\n'
  expect([await report(body), await report(body, '{"post":1}'), (await shown()).status]).toEqual([401, 401, 200])
  expect(await report(body, body)).toBe(204)
  expect(await (await shown()).json()).toMatchObject({ status: 404, code: 'not_found' })
})
