// npm run simulate [-- --count 200000 --from 1 --save waits|steps --library <folder of a build>]
// npm run simulate -- --seed 7 --save steps     tells the whole story of one schedule
import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { parseArgs } from 'node:util'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
import { simulateMany } from './batch.js'
import { simulate } from './schedule.js'

const BATCH = 500

if (isMainThread) {
  const text = { type: 'string' }
  const { values } = parseArgs({
    options: { seed: text, save: text, count: text, from: text, library: text, threads: text },
  })
  const { seed, save, count = 200_000, from = 1, library: folder = 'dist', threads = availableParallelism() } = values
  const numbers = [seed ?? 0, count, from, threads].map(Number)
  if (
    !numbers.every(Number.isSafeInteger) ||
    count < 1 ||
    threads < 1 ||
    ![undefined, 'waits', 'steps'].includes(save)
  ) {
    throw new Error(
      '--save is waits or steps, --seed and --from are whole numbers, and --count and --threads are 1 or more.',
    )
  }
  const library = await load(folder)
  for (const mode of save ? [save] : library.isReleased ? ['waits'] : ['waits', 'steps']) {
    const isClean = seed ? await replay(library, Number(seed), mode) : await sweep(folder, mode, ...numbers.slice(1))
    if (!isClean) process.exitCode = 1
  }
} else {
  const library = await load(workerData.folder)
  const onSeed = (seed) => workerData.playing.fill(seed)
  parentPort.on('message', async (batch) => parentPort.postMessage(await simulateMany(library, { ...batch, onSeed })))
}

async function load(folder) {
  const [core, durable] = await Promise.all(
    ['index.js', 'durable/index.js'].map((file) => import(pathToFileURL(resolve(folder, file)))),
  )
  // Version 1.0.0 has no `inDoubt`, and refuses `save` and `rollbackOn`.
  const result = class extends core.Interactor {
    perform() {}
  }.performSync()
  return { ...core, ...durable, isReleased: result.inDoubt === undefined }
}

async function replay(library, seed, save) {
  const { breaches, story } = await simulate(library, seed, save)
  console.log((breaches[0]?.story ?? story)(Infinity))
  for (const other of breaches.slice(1)) console.log(`Also: ${other.story(0).split('\n')[0]}`)
  return breaches.length === 0
}

/** An endless loop of microtasks can be seen only from another thread. */
function watch(playing, save) {
  let last
  return setInterval(() => {
    if (playing[0] === last) throw new Error(`Seed ${last}, save: '${save}': the schedule hangs.`)
    last = playing[0]
  }, 20_000)
}

async function sweep(folder, save, count, from, threads) {
  const started = Date.now()
  const found = new Map()
  let next = from
  const work = async () => {
    const playing = new Float64Array(new SharedArrayBuffer(8))
    const worker = new Worker(new URL(import.meta.url), { workerData: { folder, playing } })
    const watchdog = watch(playing, save)
    while (next < from + count) {
      worker.postMessage({ save, from: next, count: Math.min(BATCH, from + count - next) })
      next += BATCH
      const [{ breaches }] = await once(worker, 'message')
      for (const [kind, breach] of Object.entries(breaches)) {
        const known = found.get(kind)
        if (!known) console.error(`Seed ${breach.seeds[0]}, save: '${save}': ${kind}`)
        const seeds = [...(known?.seeds ?? []), ...breach.seeds].sort((a, b) => a - b)
        found.set(kind, { ...(known?.length <= breach.length ? known : breach), seeds })
      }
    }
    clearInterval(watchdog)
    await worker.terminate()
  }
  await Promise.all(Array.from({ length: threads }, work))

  for (const [kind, { seeds, story }] of [...found].sort(([, a], [, b]) => b.seeds.length - a.seeds.length)) {
    console.log(`\n## ${kind}: ${seeds.length} schedules, such as ${seeds.slice(0, 8).join(', ')}\n\n${story}`)
  }
  const failed = new Set([...found.values()].flatMap(({ seeds }) => seeds)).size
  const seconds = Math.round((Date.now() - started) / 1000)
  console.log(`\nsave: '${save}': ${count} schedules from seed ${from} in ${seconds} s, ${failed} with a breach.`)
  return failed === 0
}
