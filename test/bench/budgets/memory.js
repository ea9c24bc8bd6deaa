// Prints the bytes of live heap that a workload adds: at its last step, when all of a run is held, or after many runs.
import { Interactor } from '../../../dist/index.js'

const [workload, size] = [process.argv[2], Number(process.argv[3])]
const range = (length) => Array.from({ length }, (_, index) => index)

function heap() {
  globalThis.gc()
  globalThis.gc()
  return process.memoryUsage().heapUsed
}

const FLOWS = {
  steps: (length) =>
    range(length).reduce((chain, n) => chain.then(async () => n, { as: `k${n}` }), Interactor.action()),
  keys: (length) =>
    Interactor.action((c) => Object.assign(c, Object.fromEntries(range(length).map((n) => [`k${n}`, n]))) && 0),
  items: (length) =>
    Interactor.action(() => range(length), { as: 'list' }).each('list', async () => {}, { collect: { item: 'all' } }),
}

/** It has a draft, a frozen copy, a timer, a cache, parallel arms, a rollback and a signal that outlives it. */
class Busy extends Interactor.receive('user').mutate('order') {
  static perform = this.action((c) => c.order.lines.push(c.user.id), { rollback: () => {} })
    .then(() => {}, { cache: { max: 100 } })
    .branch('rare', { when: (c) => c.user.id % 20 === 0 }, (chain) =>
      chain.parallel([async () => {}], { timeout: '1h' }),
    )
    .fail()
}

/** The heap in the last round of a loop over a generator, whose rows each round reads. */
async function streamed(length, concurrency) {
  function* rows() {
    for (let id = 0; id < length; id++) yield { id, name: `Row ${id}`, tags: ['new', 'sale'] }
  }
  let bytes
  const read = async ({ item }) => {
    if (item.id === length - 1) bytes = heap()
  }
  await Interactor.receive('rows').action().each('rows', read, { concurrency })({ rows: rows() })
  return bytes
}

if (workload === 'stream') {
  const concurrency = Number(process.argv[4])
  const before = await streamed(10_000, concurrency)
  console.log((await streamed(size, concurrency)) - before)
} else if (workload === 'runs') {
  const { signal } = new AbortController()
  const run = async (count) => {
    for (let id = 0; id < count; id++) await Busy.perform({ user: { id }, order: { lines: [] } }, { signal })
    await new Promise((resolve) => setTimeout(resolve))
    return heap()
  }
  const before = await run(50_000)
  console.log((await run(size)) - before)
} else {
  await FLOWS[workload](100).then(heap)()
  const before = heap()
  console.log((await FLOWS[workload](size).then(heap)()).value - before)
}
