// What one run writes in its whole life: to its end, through its rollbacks, and until a worker has nothing left to do.
import assert from 'node:assert/strict'
import { setTimeout } from 'node:timers/promises'
import { createStore, startWorker } from '../../../dist/durable/index.js'
import { Interactor } from '../../../dist/index.js'
import { countingBackend } from './counting-backend.js'

const uid = 'run'
const upTo = (n) => Array.from({ length: n }, (_, index) => index)

/** The run fails at its end, and each rollback must see its own round. */
async function rounds(App, n, close) {
  const undone = []
  class Round extends Interactor {
    static perform = close(
      this.action().then(async (c) => c.next++, { as: 'round', rollback: async (c) => undone.push(c.round) }),
    )
  }
  class Flow extends App {
    static perform = this.action().repeat(Round, { times: n }).fail('Undo it all')
  }
  assert.equal((await Flow.perform({ next: 0 }, { uid })).status, 'failure')
  assert.deepEqual(undone, upTo(n).reverse())
  return Flow
}

async function items(App, n) {
  const undone = []
  class Flow extends App {
    static perform = this.action()
      .each('items', async (c) => c.ids.push(`id-${c.item}`), { rollback: async (c) => undone.push(c.ids.at(-1)) })
      .waitFor('go')
      .fail('Undo it all')
  }
  const ids = upTo(n).map((item) => `id-${item}`)
  assert.equal((await Flow.perform({ items: upTo(n), ids: [] }, { uid })).status, 'waiting')
  const { status, context } = await Flow.resume(uid, 'go')
  assert.deepEqual([status, context.ids, undone], ['failure', ids, ids.toReversed()])
  return Flow
}

/** It takes `n` votes once it is opened, and counts those that come in their turn. */
async function openBallot(App, n) {
  class Vote extends Interactor {
    static perform = this.action()
      .waitFor('vote', { provide: { vote: undefined } })
      .then(async (c) => c.vote === c.count && c.count++)
  }
  class Flow extends App {
    static perform = this.action().waitFor('open').repeat(Vote, { times: n }).waitFor('close')
  }
  await Flow.perform({ count: 0 }, { uid })
  return Flow
}

async function closeBallot(Flow, n) {
  const { status, context } = await Flow.resume(uid, 'close')
  assert.deepEqual([status, context.count], ['success', n])
  return Flow
}

async function queuedSignals(App, n) {
  const Flow = await openBallot(App, n)
  for (const vote of upTo(n)) assert.equal((await Flow.resume(uid, 'vote', { vote })).delivery, 'queued')
  await Flow.resume(uid, 'open')
  return closeBallot(Flow, n)
}

async function deliveryIds(App, n) {
  const Flow = await openBallot(App, n)
  const send = async (vote) => (await Flow.resume(uid, 'vote', { vote }, { deliveryId: `vote-${vote}` })).delivery
  await Flow.resume(uid, 'open')
  for (const vote of upTo(n)) {
    if (vote === n - 1) assert.equal(await send(0), 'late')
    assert.equal(await send(vote), 'applied')
  }
  return closeBallot(Flow, n)
}

const WORKLOADS = {
  'rounds, each with a rollback and a checkpoint': { n: 100, run: (App, n) => rounds(App, n, (c) => c.checkpoint()) },
  'items that push to one list, each with a rollback; a wait': { n: 200, run: items },
  'queued signals': { n: 1000, run: queuedSignals },
  'signals with delivery ids': { n: 1000, run: deliveryIds },
  "rounds, each with a rollback, under save: 'steps'": {
    n: 100,
    save: 'steps',
    run: (App, n) => rounds(App, n, (c) => c),
  },
}

async function bytesOf({ run, save = 'waits' }, n) {
  const { backend, written } = countingBackend()
  const Flow = await run(Interactor.configure({ store: createStore(backend), save }), n)
  const worker = startWorker({ flows: [Flow] })
  while ((await backend.due([Flow.interactorId], Date.now(), 1)).length > 0) await setTimeout(10)
  await worker.stop()
  return written.bytes
}

export async function bytesTable() {
  const table = {}
  for (const [name, workload] of Object.entries(WORKLOADS)) {
    const { n } = workload
    const [small, large] = [await bytesOf(workload, n), await bytesOf(workload, 10 * n)]
    const [atN, atTenN] = [small, large].map((bytes) => Math.round(bytes / 1000))
    table[name] = { n, 'kB at n': atN, 'kB at 10 n': atTenN, '×': Number((large / small).toFixed(1)) }
  }
  return table
}
