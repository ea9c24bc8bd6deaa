import { describe, expect, it } from 'vitest'
import * as durable from '../../src/durable/index.js'
import * as core from '../../src/index.js'
import { simulateMany } from './batch.js'
import { FAULTS } from './faults.js'
import { simulate } from './schedule.js'

const library = { ...core, ...durable }

const STRIKES = [
  ...FAULTS,
  ...['step added', 'step removed', 'deadly step', 'rows pruned', 'uid used again', 'fault in a rollback'],
  ...['fault in a handler', 'lease lost in a step', 'cancel in a step'],
  ...['step aborted by a stop', 'handed back in a delay', 'fault in a redone rollback'],
]

const FEATURES = [
  ...['class', 'isolated', 'branch', 'changed answer', 'each', 'concurrent', 'repeat', 'parallel', 'transaction'],
  ...['rollback option', 'rollback method', 'rollbackOn start', 'late rollback', 'anonymous', 'anonymous twin'],
  ...['retry of a step', 'retry of a class', 'retry of a transaction', 'timeout', 'step repeated', 'new key'],
  ...['sleep', 'checkpoint', 'onTimeout', 'signal applied', 'signal queued', 'signal late', 'page'],
  ...['job', 'job with continueFrom', 'job in a loop', 'job of a handler', 'job refunded', 'kept error', 'kept socket'],
  ...['handler Declined', 'handler Outage', 'handler rescue', 'handler failure', 'handler onCancel'],
  ...['switch', 'case', 'otherwise of a switch', 'changed case', 'no case', 'wait in a case'],
  ...['recover', 'recover on each', 'job under recover', 'with step repeated', 'not recovered'],
  ...['recovered failure', 'recovered reason', 'recovered error', 'failure reason', 'failure reason of a job'],
]

const OPERATIONS = [
  ...['started later', 'started after a delay', 'listed for attention', 'stuck run taken up'],
  ...['refund redone', 'refund of a job redone', 'refund redone at a wait'],
  ...['restart', 'restart refused', 'restart with a doubt'],
]

const ENDINGS = [
  ...['ending success', 'ending failure', 'ending cancelled', 'ending terminated', 'refund', 'in doubt'],
  ...['rollback error', 'stuck unserialisable', 'stuck keeps_crashing', 'key left out', 'flow changed'],
]

describe.each(['waits', 'steps'])("with save: '%s'", (save) => {
  it('keeps every promise in 2,000 schedules, which meet every fault, feature and ending', async () => {
    const { seen, breaches } = await simulateMany(library, { save, from: 1, count: 2000 })
    expect(
      Object.values(breaches)
        .map(({ story }) => story)
        .join('\n\n'),
    ).toBe('')
    const ofMode = save === 'waits' ? ['with step unreached'] : []
    expect([...STRIKES, ...FEATURES, ...OPERATIONS, ...ofMode, ...ENDINGS].filter((kind) => !seen[kind])).toEqual([])
  }, 300_000)

  it('tells the same story for the same seed, and another for another', async () => {
    const stories = async (): Promise<string[]> => {
      const all = []
      for (let seed = 1; seed <= 25; seed++) all.push((await simulate(library, seed, save)).story(Infinity))
      return all.map((story) => story.slice(story.indexOf('\n')))
    }
    const first = await stories()
    expect(await stories()).toEqual(first)
    expect(new Set(first).size).toBe(first.length)
  })
})

/** Replaces a method with one that is given the original. */
function wrap(target, name: string, wrapper): void {
  const original = target[name].bind(target)
  target[name] = (...args: unknown[]) => wrapper(original, ...args)
}

/** The rows are written as the library asks, except for what `edit` makes of the change. */
const editing = (edit) => (world) =>
  wrap(world.database, 'update', (update, sender, uid, revision, change) =>
    update(sender, uid, revision, edit(change, world.database.rows.get(uid))),
  )

const SABOTAGES = [
  {
    what: 'a bank that drops refunds',
    kinds: ['effect is forgotten', 'effect of a job is forgotten'],
    tamper: (world) => wrap(world.bank, 'refund', () => {}),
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
      for (const { kind } of (await simulate(library, seed, 'steps', tamper)).breaches) missing.delete(kind)
    }
    expect([...missing]).toEqual([])
  })

  it('print the seed, the mode, the kind of breach, the flow and the events', async () => {
    const { breaches } = await simulateMany(library, { save: 'steps', from: 1, count: 30, tamper: SABOTAGES[0].tamper })
    expect(breaches['effect is forgotten'].story).toMatch(
      /^Seed \d+, save: 'steps'\. effect is forgotten \(order-.\): .*\n {2}Order\n.* is paid .*ends as/s,
    )
  })
})
