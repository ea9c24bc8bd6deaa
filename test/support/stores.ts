import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { createStore, memoryStore, startWorker } from '../../src/durable/index.js'
import { storageOf } from '../../src/durable/store/create-store.js'
import { manualClock } from '../../src/testing/index.js'
import { organize, reporting } from './helpers.js'

export function scratchFile(name = 'flows.db') {
  const folder = mkdtempSync(join(tmpdir(), 'ni-flow-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return join(folder, name)
}

export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 5 })

/** A store, a manual clock and a list of reported errors, with ways to make flows and workers on them. */
export function world(options, store = memoryStore(options)) {
  const clock = manualClock()
  const { App, reported } = reporting({ store, clock })
  const { backend } = storageOf(store)
  onTestFinished(() => store.close())
  return {
    App,
    store,
    clock,
    backend,
    reported,
    flow: (build, Base = App) => organize(build, Base),
    worker(Flow, more) {
      const worker = startWorker({ flows: [Flow].flat(), pollInterval: 2, ...more })
      onTestFinished(worker.stop)
      return worker
    },
    statusOf: (Flow, uid) => eventually(async () => (await Flow.findRun(uid)).status),
    /** What is stored of a run, apart from the counters of its lease. */
    async stored(uid) {
      const { state, status, wakeAt, leased, mailbox } = await backend.read(uid)
      return { state, status, wakeAt, leased, mailbox: mailbox.replace(/"token":\d+/, '') }
    },
    async edit(uid, change) {
      const { revision, status, mailbox, wakeAt, state } = await backend.read(uid)
      await backend.update(uid, revision, { status, mailbox, wakeAt, ...change({ state, mailbox }) })
    },
  }
}

/** A world on a memory store, where `taps.update = (proceed, ...args) => …` stands before that method of the backend. */
export function tapped(options) {
  const taps = {}
  const methods = Object.entries(storageOf(memoryStore()).backend).map(([name, call]) => [
    name,
    (...args) => (taps[name] ? taps[name](() => call(...args), ...args) : call(...args)),
  ])
  return { ...world(undefined, createStore(Object.fromEntries(methods), options)), taps }
}

/** The same time, on a clock whose `advance` leaves the work to the worker's own polls. */
export const unfollowed = ({ now, schedule }) => ({ now, schedule })
