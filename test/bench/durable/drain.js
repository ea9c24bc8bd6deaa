// The process of one subject. For each message it stores that many runs, and replies with how fast a new worker finishes them.
import assert from 'node:assert/strict'
import { createPostgresBackend, Queue, runMigrations, Worker } from 'bullmq'
import pg from 'pg'
import { startBullWorker } from '../../../dist/bullmq/index.js'
import { startWorker } from '../../../dist/durable/index.js'
import { Interactor } from '../../../dist/index.js'
import { postgresStore } from '../../../dist/stores/postgres/index.js'

const concurrency = 16
const [url, name] = process.argv.slice(2)
let onBody

async function body(n) {
  onBody()
  return n + 1
}

function niFlow(start) {
  class Add extends Interactor.configure({ store: postgresStore(url) }) {
    static perform = this.action(({ n }) => body(n))
  }
  return {
    add: async (n) => (await Add.performLater({ n })).uid,
    start: () => start({ flows: [Add], concurrency }).stop,
    answerOf: async (uid) => (await Add.findRun(uid)).value,
  }
}

const SUBJECTS = {
  worker: () => niFlow(startWorker),
  bullWorker: () => niFlow((options) => startBullWorker({ ...options, connection: url })),
  /** It keeps each finished job with its answer, as ni-flow does. */
  async bullmq() {
    const client = new pg.Client(url)
    await client.connect()
    await runMigrations(client, 'bullmq').finally(() => client.end())
    const queue = new Queue('add', { connection: url }, createPostgresBackend)
    return {
      add: async (n) => (await queue.add('add', { n })).id,
      start() {
        const worker = new Worker(
          'add',
          ({ data }) => body(data.n),
          { connection: url, concurrency },
          createPostgresBackend,
        )
        return () => worker.close()
      },
      answerOf: async (id) => (await queue.getJob(id)).returnvalue,
    }
  },
}

const { add, start, answerOf } = await SUBJECTS[name]()

/** The time runs from the first body to the last, so that connecting and closing count for no subject. */
process.on('message', async (count) => {
  const ids = []
  while (ids.length < count)
    ids.push(...(await Promise.all(Array.from({ length: 100 }, (_, n) => add(ids.length + n)))))
  const times = []
  const isDrained = new Promise((resolve) => {
    onBody = () => times.push(performance.now()) === count && resolve()
  })
  const stop = start()
  await isDrained
  await stop()
  assert.equal(times.length, count)
  for (let n = 0; n < count; n += 37) assert.equal(await answerOf(ids[n]), n + 1)
  process.send(((count - 1) * 1000) / (times.at(-1) - times[0]))
})
process.send('ready')
