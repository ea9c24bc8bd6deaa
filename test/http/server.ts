import { once } from 'node:events'
import { request } from 'node:http'
import { serve } from '@hono/node-server'
import { onTestFinished } from 'vitest'
import { createApp } from '../../src/http/index.js'

/** Serves an app on loopback. `routes` is what goes below `:receive`, and `more.catch` the line after it. */
export async function served(routes, { catch: catcher = '', mount = (app) => app, server: settings, ...options } = {}) {
  const reported = []
  const text = `:receive\n${routes.replace(/^/gm, ' ')}\n${catcher}`
  const app = createApp({
    routes: text,
    onError: (error) => reported.push(error),
    ...options,
    views: { all: (context) => context, ...options.views },
  })
  const server = serve({ fetch: mount(app).fetch, hostname: '127.0.0.1', port: 0, ...settings })
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  const { port } = server.address()
  return {
    reported,
    port,
    async call(line, init) {
      const [method, path] = line.split(' ')
      const response = await fetch(`http://127.0.0.1:${port}${path}`, { method, redirect: 'manual', ...init })
      const text = await response.text()
      const type = response.headers.get('content-type')
      return {
        status: response.status,
        type,
        headers: response.headers,
        body: text && /json/.test(type) ? JSON.parse(text) : text,
      }
    },
    /** `fetch` would tidy the path first. */
    async statusOfRaw(path) {
      const [response] = await once(request({ host: '127.0.0.1', port, path }).end(), 'response')
      return response.resume().statusCode
    },
  }
}

export const json = (body) => ({ body: JSON.stringify(body), headers: { 'content-type': 'application/json' } })

export const typed = (type, body, headers) => ({ body, headers: { 'content-type': type, ...headers } })

/** The same body with no declared length, which goes in chunks. */
export const chunked = ({ body, ...init }) => ({ ...init, body: new Blob([body]).stream(), duplex: 'half' })
