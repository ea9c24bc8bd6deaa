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
