import { describe, expect, it } from 'vitest'
import * as durable from '../../src/durable/index.js'
import * as core from '../../src/index.js'
import { sized } from '../support/size.js'
import { simulateMany } from './batch.js'
import { FAULTS } from './faults.js'
import { simulate } from './schedule.js'

const library = { ...core, ...durable }

const STRIKES = [
  ...FAULTS,
  ...['step added', 'step removed', 'deadly step', 'rows pruned', 'uid used again', 'fault in a rollback'],
  ...['fault in a handler', 'lease lost in a step', 'cancel in a step'],
  ...['step aborted by a stop', 'handed back in a delay', 'fault in a redone rollback'],
  ...['code renamed', 'failed commit', 'late request', 'late request refused'],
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
  ...[
    'collect',
    'concurrent collect',
    'updates a param',
    'updates a missing key',
    'updates a default',
    'write conflict',
  ],
  ...['reminded', 'signal refused', 'wait timed out', 'handoff', 'inputs', 'input refused', 'may break its contract'],
  ...['calls a stored flow', 'calls a stored flow with its signal', 'inner run success'],
  ...['becomes a function', 'becomes a class', 'becomes a method', 'becomes a retried rollback'],
  ...['put off', 'put off in an attempt', 'put off in a recovered step', 'put off in an arm', 'put off in a loop'],
  ...['put off in a transaction', 'put off in a put-off step', 'put-off step fails', 'verb', 'joined', 'cannot commit'],
  ...['put off in one version', 'savepoint', 'savepoint dropped', 'undone by the database'],
  ...['isolated items', 'wait in an isolated item', 'items from a function', 'items from a generator'],
  ...['items from an async function', 'params', 'wait under params', 'whenMissing', 'calls with parent', 'output'],
]

const OPERATIONS = [
  ...['started later', 'started after a delay', 'listed for attention', 'stuck run taken up'],
  ...['refund redone', 'refund of a job redone', 'refund redone at a wait'],
  ...['restart', 'restart refused', 'restart with a doubt', 'settled'],
]

const ENDINGS = [
  ...['ending success', 'ending failure', 'ending cancelled', 'ending terminated', 'refund', 'in doubt'],
  ...['rollback error', 'stuck unserialisable', 'stuck keeps_crashing', 'key left out', 'flow changed'],
]

/** The rarest kinds come up only once in several hundred schedules, so a short run may miss a few. */
const { count, meets, mayMiss } = sized({
  short: { count: 200, meets: 'nearly every', mayMiss: 20 },
  full: { count: 2000, meets: 'every', mayMiss: 0 },
})

const BATCH = 200

describe.each(['waits', 'steps'])("with save: '%s'", (save) => {
  it(`keeps every promise in ${count.toLocaleString('en')} schedules, which meet ${meets} fault, feature and ending`, async () => {
    const ofMode = save === 'waits' ? ['with step unreached'] : ['compared', 'compared by chance']
    let missed = [...STRIKES, ...FEATURES, ...OPERATIONS, ...ofMode, ...ENDINGS]
    // Any change to the library or the flows moves the rarest kinds to other seeds, so it plays on until they have come.
    for (let from = 1; from <= count || (missed.length > mayMiss && from <= 3 * count); from += BATCH) {
      const { seen, breaches } = await simulateMany(library, { save, from, count: BATCH })
      expect(
        Object.values(breaches)
          .map(({ story }) => story)
          .join('\n\n'),
      ).toBe('')
      missed = missed.filter((kind) => !seen[kind])
    }
    expect(missed.length, `Not met: ${missed.join(', ')}`).toBeLessThanOrEqual(mayMiss)
  })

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
