// npm run simulate [-- --count 200000 --from 1 --save waits|steps --library <folder of a build>]
// npm run simulate -- --without codecs,inner   leaves features out. A seed gives another schedule then
// npm run simulate -- --only 'key changes'     reports only the kinds of breach that have this in their name
// npm run simulate -- --seed 7 --save steps     tells the whole story of one schedule
import { once } from 'node:events'
import { availableParallelism } from 'node:os'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { parseArgs } from 'node:util'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
import { merged, simulateMany } from './batch.js'
import { featuresWithout } from './features.js'
import { simulate } from './schedule.js'

const BATCH = 500

/** A schedule's objects die with it, unless the young heap is so small that they are moved to the old one first. */
const HEAP = { maxYoungGenerationSizeMb: 192 }

if (isMainThread) {
  const text = { type: 'string' }
  const { values } = parseArgs({
    options: {
      seed: text,
      save: text,
      count: text,
      from: text,
      library: text,
      threads: text,
      without: text,
      only: text,
    },
  })
  const { seed, save, count = 200_000, from = 1, library: folder, threads = availableParallelism() } = values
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
  const hunt = { without: values.without?.split(',') ?? [], only: values.only ?? '' }
  featuresWithout(hunt.without)
  const library = await load(values.library)
  for (const mode of save ? [save] : library.release === '1.0' ? ['waits'] : ['waits', 'steps']) {
    const isClean = seed
      ? await replay(library, Number(seed), mode, hunt)
      : await sweep(folder, mode, hunt, ...numbers.slice(1))
    if (!isClean) process.exitCode = 1
  }
} else {
  // Most schedules throw, and no story needs a stack but that of an error which nobody expected. `--seed` shows that.
  Error.stackTraceLimit = 0
  const library = await load(workerData.folder)
  const onSeed = (seed) => workerData.playing.fill(seed)
  parentPort.on('message', async (batch) => parentPort.postMessage(await simulateMany(library, { ...batch, onSeed })))
}

async function load(folder) {
  const [core, durable] = await Promise.all(
    ['index.js', 'durable/index.js'].map((file) => import(pathToFileURL(resolve(folder ?? 'dist', file)))),
  )
  const library = { ...core, ...durable }
  return { ...library, release: folder && (await releaseOf(library)) }
}

/** 1.0 has no `inDoubt`, and 1.1 refuses `settled`. */
async function releaseOf({ Interactor, memoryStore }) {
  class Probe extends Interactor.configure({ store: memoryStore() }) {
    static perform = this.action().checkpoint()
  }
  const { uid, inDoubt } = await Probe.perform()
  if (inDoubt === undefined) return '1.0'
  return Probe.retryRun(uid, { settled: true }).then(
    () => undefined,
    () => '1.1',
  )
}

async function replay(library, seed, save, hunt) {
  const { breaches, story } = await simulate(library, seed, save, hunt)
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
  }, 60_000)
}

async function sweep(folder, save, hunt, count, from, threads) {
  const started = Date.now()
  const cpu = process.cpuUsage()
  const found = new Map()
  let next = from
  const work = async () => {
    const playing = new Float64Array(new SharedArrayBuffer(8))
    const worker = new Worker(new URL(import.meta.url), { workerData: { folder, playing }, resourceLimits: HEAP })
    const watchdog = watch(playing, save)
    while (next < from + count) {
      worker.postMessage({ ...hunt, save, from: next, count: Math.min(BATCH, from + count - next) })
      next += BATCH
      const [{ breaches }] = await once(worker, 'message')
      for (const [kind, breach] of Object.entries(breaches)) {
        const known = found.get(kind)
        if (!known) console.error(`Seed ${breach.seeds[0]}, save: '${save}': ${kind}`)
        found.set(kind, merged(known, breach))
      }
    }
    clearInterval(watchdog)
    await worker.terminate()
  }
  await Promise.all(Array.from({ length: threads }, work))

  for (const [kind, { seeds, shortest, story }] of [...found].sort(([, a], [, b]) => b.seeds.length - a.seeds.length)) {
    console.log(
      `\n## ${kind}: ${seeds.length} schedules, the shortest ${shortest.map(({ seed }) => seed).join(', ')}\n\n${story}`,
    )
  }
  const failed = new Set([...found.values()].flatMap(({ seeds }) => seeds)).size
  const seconds = Math.round((Date.now() - started) / 1000)
  const { user, system } = process.cpuUsage(cpu)
  const cost = `${seconds} s (${((user + system) / 1000 / count).toFixed(1)} ms of CPU each)`
  console.log(`\nsave: '${save}': ${count} schedules from seed ${from} in ${cost}, ${failed} with a breach.`)
  return failed === 0
}
