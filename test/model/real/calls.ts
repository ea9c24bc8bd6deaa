import * as durable from '../../../src/durable/index.js'
import * as root from '../../../src/index.js'
import { manualClock } from '../../../src/testing/index.js'
import { AGES, causeText, EPOCH, hasTransaction, partsOf } from '../scenarios/vocabulary.js'
import { toClass } from './classes.js'
import { database } from './database.js'
import { endWait } from './stored-verbs.js'

/** A library is the root entry and `ni-flow/durable`, as one object. */
export const today = { ...root, ...durable }

/** How many real timers a worker needs to find a run and take it up. */
const WORKER_TURNS = 3

const lanes = () => ({ main: [], background: [] })

/**
 * Makes the calls of a prepared scenario under a library, and answers each wait. For each call it gives what ran (`logs`), with which
 * idempotency `keys`, the `rows` that were committed, what `onError` heard (`reported`), and the `results` of the call and its resumes, or what was `thrown`.
 */
export async function makeCalls(
  { flow, calls, mode, readsOwnKeys },
  { library = today, settings, options, nameOf = (id) => `Class${id}` } = {},
) {
  const clock = manualClock()
  const world = { tries: new Map(), starts: new Map(), clock }
  const parts = partsOf(flow)
  const services = hasTransaction(flow) && { env: { books: database(() => world.rows) } }
  const Base = baseOf(
    library,
    { clock, onError: (error) => world.reported.push(error), ...services, ...settings },
    parts,
  )
  const turns = turnsFor(flow)

  function build() {
    const site = { library, Base, world, lane: 'main', standIns: [], toClass, nameOf, declaresWrites: readsOwnKeys }
    return { Flow: toClass(flow, site), standIns: site.standIns }
  }

  const { Flow, standIns } = build()
  // A resume gets new classes, as in another process, unless that would lose it a cache.
  const resumer = () => (parts.some(({ cache }) => cache) ? Flow : build().Flow)

  async function settled(start) {
    world.takenUpAt = clock.now()
    const outcome = new Promise((resolve) => resolve(start()))
    // It may reject before anyone awaits it.
    outcome.catch(() => {})
    for (let turn = 0; turn < turns; turn++) await clock.advance(AGES)
    return outcome
  }

  /** Lets a worker do what is due. Its clock hides that it is a manual one, which would wait two seconds for each step that waits for it. */
  async function work(uid, env) {
    const Resumer = resumer()
    const options = { clock: { now: clock.now, schedule: clock.schedule }, retry: { attempts: 1 }, pollInterval: '1h' }
    world.takenUpAt = clock.now()
    const worker = library.startWorker({ flows: [Resumer], ...options, ...env })
    for (let turn = 0; turn < WORKER_TURNS; turn++) await clock.advance(0)
    for (let turn = 0; turn < turns; turn++) await clock.advance(AGES)
    await worker.stop()
    return Resumer.findRun(uid)
  }

  async function makeCall({ params, db, replaces, hasStrayStandIn }, results) {
    const env = db ? { env: { db } } : {}
    const stray = hasStrayStandIn ? [[function absent() {}, () => {}]] : []
    const replace = replaces && standIns.length > 0 ? { replace: [...standIns, ...stray] } : {}
    const all = { uid: `run ${world.call}`, ...env, ...replace, ...options }
    results.push(await settled(() => Flow[mode.isAsync ? 'perform' : 'performSync'](params, all)))
    const send = (signal, payload) => settled(() => resumer().resume(all.uid, signal, payload, env))
    // A resume cannot be given stand-ins, so a call that has them is left at its wait.
    while (results.at(-1).status === 'waiting' && !all.replace) {
      results.push(await endWait(results.at(-1), parts, { world, send, work: () => work(all.uid, env) }))
    }
  }

  const seen = []
  for (const [number, call] of calls.entries()) {
    const record = { logs: lanes(), keys: lanes(), rows: [], reported: [], results: [] }
    if (parts.some(({ ttl }) => ttl)) await clock.advance(number * EPOCH - clock.now())
    Object.assign(world, record, { call: number })
    await makeCall(call, record.results).catch((error) => Object.assign(record, { thrown: causeText(error), error }))
    seen.push({ ...record, find: () => resumer().findRun(`run ${number}`) })
  }
  return seen
}

/** How often the clock must move before all is over: for a timeout, and for each `.async` inside another to start. */
function turnsFor(part) {
  if (Object(part) !== part) return 0
  const inside = Math.max(waitsForClock(part) ? 1 : 0, ...Object.values(part).map(turnsFor))
  return part.verb === 'async' ? Math.max(inside, 1) + 1 : inside
}

const waitsForClock = ({ ending, turns, delay, failure }) => ending === 'hang' || turns || delay || failure?.timeout

function baseOf(library, settings, parts) {
  const Base = library.Interactor.configure(settings)
  const codes = ['gone', 'late', ...(parts.some(({ code }) => code === 'taken') ? ['taken'] : [])]
  const declare = (Class, code) =>
    Class.failsWith(code, library.type(), {
      message: (id) => `failure ${id}`,
      ...(code === 'taken' && { key: 'name' }),
    })
  // 1.0 has no reasons.
  return Base.failsWith ? codes.reduce(declare, Base) : Base
}
