// Uses every entry point, on real databases and a real socket. It has no top-level await, so any format can hold it.
import { once } from 'node:events'
import { gzipSync } from 'node:zlib'
import { serve } from '@hono/node-server'
import { Interactor } from 'ni-flow'
import { startBullWorker } from 'ni-flow/bullmq'
import { createDispatcher } from 'ni-flow/dispatch'
import { memoryStore } from 'ni-flow/durable'
import { createApp, httpOf } from 'ni-flow/http'
import { toMermaid } from 'ni-flow/inspect'
import { otelMiddleware } from 'ni-flow/otel'
import { postgresStore } from 'ni-flow/postgres'
import { sqliteStore } from 'ni-flow/sqlite'
import { manualClock } from 'ni-flow/testing'

function flowOn(store) {
  const App = Interactor.configure({ store, middleware: [otelMiddleware()] })
  return class Order extends App.mutate('lines') {
    static uniqueId = 'order'
    static perform = this.action('add').waitFor('paid').then('add')
    add() {
      this.context.lines.push(this.context.lines.length)
    }
  }
}

async function resumedOn(store) {
  const Order = flowOn(store)
  const { context } = await Order.resume((await Order.perform({ lines: [] })).uid, 'paid')
  await store.close()
  return context.lines
}

async function startedByWorker(url) {
  const store = postgresStore(url)
  const Order = flowOn(store)
  const worker = startBullWorker({ flows: [Order], connection: url })
  const { status } = await Order.findRun((await Order.performLater({ lines: [] })).uid, { wait: '60s' })
  await worker.stop()
  await store.close()
  return status
}

async function replies() {
  const app = createApp({
    routes: ':receive\n  POST -> locate -> :respond <- body',
    actions: { locate: (_, flow) => httpOf(flow).headers.set('location', '/1') },
    views: { body: ({ body }) => body },
  })
  const server = serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 })
  await once(server, 'listening')
  const post = async (bytes) => {
    const headers = { 'content-type': 'text/plain; charset=windows-1252', 'content-encoding': 'gzip' }
    const init = { method: 'POST', headers, body: gzipSync(bytes) }
    const response = await fetch(`http://127.0.0.1:${server.address().port}`, init)
    return [response.status, response.headers.get('location'), await response.json()]
  }
  const answers = [await post(Uint8Array.of(0xeb, 0x80)), (await post(new Uint8Array(5e6)))[0]]
  server.closeAllConnections()
  server.close()
  return answers
}

export async function useEverything(url) {
  const dispatch = createDispatcher({ clock: manualClock(), actions: { double: ({ input }) => input * 2 } })
  return {
    memory: await resumedOn(memoryStore()),
    sqlite: await resumedOn(sqliteStore('flows.db')),
    postgres: await resumedOn(postgresStore(url)),
    bullmq: await startedByWorker(url),
    dispatch: (await dispatch('double', 21)).output,
    http: await replies(),
    inspect: toMermaid(flowOn(memoryStore())).includes('paid'),
  }
}
