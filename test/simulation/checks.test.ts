import { describe, expect, it } from 'vitest'
import * as durable from '../../src/durable/index.js'
import * as core from '../../src/index.js'
import { simulateMany } from './batch.js'
import { simulate } from './schedule.js'

const library = { ...core, ...durable }

/** Replaces a method with one that is given the original. */
function wrap(target, name: string, wrapper): void {
  const original = target[name].bind(target)
  target[name] = (...args: unknown[]) => wrapper(original, ...args)
}

const dropRefunds = (world) => wrap(world.bank, 'refund', () => {})

/** The rows are written as the library asks, except for what `edit` makes of the change. */
const editing = (edit) => (world) =>
  wrap(world.database, 'update', (update, sender, uid, revision, change) =>
    update(sender, uid, revision, edit(change, world.database.rows.get(uid))),
  )

/** The rows are stored as the library asks, and read as `edit` makes them. */
const misreading = (edit) => (world) =>
  wrap(world.database, 'read', (read, sender, uid) => {
    const row = read(sender, uid)
    return row && { ...row, state: edit(row.state, uid) }
  })

/** `edit` gets the entries of each row's journal, and of each of its pages. */
const misreadingJournals = (edit) =>
  misreading((text) => {
    const state = JSON.parse(text)
    if (Array.isArray(state)) return JSON.stringify(edit(state))
    return state.journal ? JSON.stringify({ ...state, journal: edit(state.journal) }) : text
  })

/** Before each position, the entries of the effects come last effect first. */
function withEffectsReversed(entries) {
  const reordered = []
  const effects = []
  for (const entry of entries) {
    if (entry.type === 'position' || entry.type === 'stop')
      reordered.push(...effects.splice(0).sort((a, b) => b.n - a.n))
    if (['effect', 'update', 'close'].includes(entry.type)) effects.push(entry)
    else reordered.push(entry)
  }
  return [...reordered, ...effects]
}

/** Pages are read without their delivery ids. To show that soon, signals are long, and are sent early and repeated. */
function forgetPagedIds(world) {
  const { flow, scheduler, clients, runs } = world
  flow.padding = 1000
  if (!flow.isSteady) scheduler.after(15, () => clients.signalEarly(runs.get('order-a')))
  scheduler.after(25, () => clients.signalAgain(runs.get('order-a')))
  misreading((state, uid) => (uid.includes('.mailbox.') ? state.replace(/"seen":\[.*?]/, '"seen":[]') : state))(world)
}

/** The kinds of breach that a seed has with `tamper`, and not without it. */
async function kindsCausedBy(tamper, seed) {
  const kindsOf = async (options) => (await simulate(library, seed, 'steps', options)).breaches.map(({ kind }) => kind)
  const kinds = await kindsOf({ tamper })
  const anyway = kinds.length > 0 ? await kindsOf({}) : []
  return kinds.filter((kind) => !anyway.includes(kind))
}

const isPutOff = ({ state }) => state.includes('"follows":')

/** The write that ends a run is refused once, and its jobs are stored all the same, with no row to wait for. */
const storeJobsAlone = (world) =>
  wrap(world.database, 'update', (update, sender, uid, revision, change) => {
    const jobs = (change.jobs ?? []).filter((job) => isPutOff(job) && !world.database.rows.has(job.uid))
    if (jobs.length === 0 || !world.runs.has(uid)) return update(sender, uid, revision, change)
    for (const job of jobs) {
      const state = job.state.replace('"follows":', '"ignored":')
      world.database.insert({ run: world.runOfRow(uid) }, { ...job, state, wakeAt: 0 }, 0)
    }
    return false
  })

const keepDroppedSteps = misreadingJournals((entries) => {
  const putOff = entries.filter(({ by }) => by === 'afterSuccess').map(({ n }) => n)
  const isDrop = ({ type, n, state }) => putOff.includes(n) && (type === 'close' || state === 'undoing')
  return entries.filter((entry) => !isDrop(entry))
})

/** Each holder of such a job reads another count of its run's restarts. */
const restartPutOffs = (world) =>
  misreading((state, uid) => {
    const { token } = JSON.parse(world.database.rows.get(uid).mailbox)
    return isPutOff({ state }) ? state.replace('"follows":', `"restarts":${token},"follows":`) : state
  })(world)

const SABOTAGES = [
  {
    what: 'a store that drops the jobs of put-off steps',
    kinds: ['put-off step is lost'],
    tamper: editing((change) => ({ ...change, jobs: change.jobs?.filter((job) => !isPutOff(job)) })),
  },
  {
    what: 'a store that forgets whose turn it is',
    kinds: ['put-off steps are out of order'],
    tamper: misreading((state) => state.replace(/"(next|follows)":/g, '"ignored":')),
  },
  {
    what: 'a store that hides put-off steps from the call that ends their run',
    kinds: ['put-off step is left to a worker'],
    tamper: (world) =>
      wrap(world.database, 'read', (read, sender, uid) => {
        const row = read(sender, uid)
        return row && isPutOff(row) && sender.cause?.call ? undefined : row
      }),
  },
  {
    what: 'a store that keeps the jobs of put-off steps, and not the success',
    kinds: ['put-off step runs with no success'],
    tamper: storeJobsAlone,
  },
  {
    what: 'a store that forgets that a put-off step was dropped',
    kinds: ['put-off step of an unreached step'],
    tamper: keepDroppedSteps,
  },
  {
    what: 'a store that loses a part of the context of a put-off step',
    kinds: ['put-off step has another context'],
    tamper: misreading((state) => (isPutOff({ state }) ? state.replace(/\breceipt\b/, 'ignored') : state)),
  },
  {
    what: 'a store that gives a put-off step other keys after a crash',
    kinds: ['key changes'],
    tamper: restartPutOffs,
  },
  {
    what: 'a store that drops the failures of put-off steps',
    kinds: ['failed job is not listed'],
    tamper: editing((change) =>
      change.state?.includes('"next":')
        ? { ...change, mailbox: change.mailbox.replace('"attention":true,', '') }
        : change,
    ),
  },
  {
    what: 'a store that lets a late signal beat the deadline',
    kinds: ['late signal beats the deadline'],
    tamper: misreading((state) => state.replace(/"deadline":(\d+)/, (_, time) => `"deadline":${Number(time) + 5000}`)),
  },
  {
    what: 'a store that brings the deadline forward',
    kinds: ['wait times out early'],
    tamper: misreading((state) => state.replace(/"deadline":\d+/, '"deadline":1')),
  },
  {
    what: 'a store that restores rollbacks in the wrong order',
    kinds: ['rollbacks are out of order'],
    tamper: misreadingJournals(withEffectsReversed),
  },
  {
    what: 'a store that does not restore defaults',
    kinds: ['default changes'],
    tamper: misreadingJournals((entries) => entries.filter(({ part }) => part !== 'entry')),
  },
  {
    what: 'a store that forgets the delivery ids in pages',
    kinds: ['delivery id is forgotten'],
    tamper: forgetPagedIds,
  },
  {
    what: 'a store that forgets recoveries',
    kinds: ['a crash changes the recoveries'],
    tamper: misreadingJournals((entries) => entries.filter(({ type }) => type !== 'recovery')),
  },
  {
    what: 'a bank that drops refunds',
    kinds: ['effect is forgotten', 'effect of a job is forgotten', 'effect of a handler is forgotten'],
    tamper: dropRefunds,
  },
  {
    what: 'a store that keeps only the saves at waits and at the end',
    kinds: [
      'refund, then ship',
      'finished rollback runs again',
      'finished step runs again',
      'key is used after its rollback',
    ],
    tamper: editing((change, row) => {
      const isKept = change.lease === 0 || !change.state || change.status !== row?.status
      return isKept ? change : { ...change, state: undefined, jobs: [] }
    }),
  },
  {
    what: 'a store whose leases run out early',
    kinds: ['start without a lease', 'lost lease is not signalled'],
    tamper: editing((change) => (change.lease ? { ...change, lease: 20 } : change)),
  },
  {
    what: 'a store that acknowledges signals and cancels without keeping them',
    kinds: ['signal is lost', 'cancel is lost', 'step after a cancel'],
    tamper: editing((change, row) =>
      row && change.lease === undefined ? { ...change, mailbox: row.mailbox } : change,
    ),
  },
  {
    what: 'a store that drops new jobs',
    kinds: ['job is lost'],
    tamper: editing((change) => ({ ...change, jobs: change.jobs?.filter(({ status }) => status === 'waiting') })),
  },
  {
    what: 'a store that drops the mark for attention',
    kinds: ['attention list is wrong'],
    tamper: editing((change) => ({ ...change, mailbox: change.mailbox.replace('"attention":true,', '') })),
  },
  {
    what: 'a store that makes a new run due at once',
    kinds: ['starts before its time'],
    tamper: (world) =>
      wrap(world.database, 'insert', (insert, sender, row, lease) =>
        insert(sender, { ...row, wakeAt: row.status === 'waiting' && row.wakeAt ? 0 : row.wakeAt }, lease),
      ),
  },
  {
    what: 'a store that loses the count of restarts',
    kinds: ['key is shared'],
    tamper: editing((change) => ({
      ...change,
      state: change.state?.replace(/"restarts":\d+,?/, '').replace(',}', '}'),
    })),
  },
]

describe('the checks', () => {
  it.each(SABOTAGES)('catch $what', async ({ kinds, tamper }) => {
    const missing = new Set(kinds)
    for (let seed = 1; seed <= 5000 && missing.size > 0; seed++) {
      for (const kind of await kindsCausedBy(tamper, seed)) missing.delete(kind)
    }
    expect([...missing]).toEqual([])
  })

  it('print the seed, the mode, the kind of breach, the flow and the events', async () => {
    const { breaches } = await simulateMany(library, { save: 'steps', from: 1, count: 30, tamper: dropRefunds })
    expect(breaches['effect is forgotten'].story).toMatch(
      /^Seed \d+, save: 'steps'\. effect is forgotten \(order-.\): .*\n {2}Order( \(output\))?\n.* is paid .*ends as/s,
    )
  })
})
