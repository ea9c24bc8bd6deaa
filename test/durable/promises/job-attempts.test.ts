import { describe, expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { gate, throwing } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'
import { eventually } from '../../support/stores.js'

const retry = { attempts: 3, delay: 0 }

/** A run whose job always throws. Each attempt rolls `hold` back, so that step has one key for each. */
async function withFailingJob(onRollback) {
  const here = mortal('steps')
  const { flow, note, undo, keys, backend } = here
  const Job = Interactor.action(note('hold'), undo('hold', onRollback)).then(throwing(new Error('Refused')))
  const Order = flow((chain) => chain.async(Job, { continueFrom: 'done' }).waitFor('done'))
  await start(Order)
  const [{ uid: job }] = await backend.due([(await backend.read('a')).flow], here.clock.now(), 1)
  async function attemptsAtEnd() {
    await here.statusOf(Order, 'a').toBe('failure')
    return new Set(keys.hold).size
  }
  return { ...here, Order, job, attemptsAtEnd }
}

describe("with `save: 'steps'`, a job has as many attempts as its worker gives", () => {
  test.each([1, 2, 3])('if its worker stops in the rollback of attempt %i', async (attempt) => {
    const reached = gate()
    let rollbacks = 0
    const { Order, worker, attemptsAtEnd } = await withFailingJob(() => {
      if (++rollbacks !== attempt) return undefined
      reached.open()
      return new Promise(() => {})
    })
    const first = worker(Order, { retry })
    await reached.opened
    await first.stop({ timeout: 0 })
    worker(Order, { retry })
    expect(await attemptsAtEnd()).toBe(3)
  })

  test.each([1, 2, 3])('if it loses its process in the rollback of attempt %i', async (attempt) => {
    const mayEnd = gate()
    let rollbacks = 0
    const { Order, job, worker, edit, attemptsAtEnd } = await withFailingJob(() =>
      ++rollbacks === attempt ? mayEnd.opened : undefined,
    )
    worker(Order, { retry, concurrency: 1 })
    await eventually(() => rollbacks).toBe(attempt)
    await edit(job, () => ({ lease: 0 }))
    worker(Order, { retry })
    expect(await attemptsAtEnd().finally(mayEnd.open)).toBe(3)
  })

  test.each([1, 2, 3, 4, 5, 6, 7, 8])('if its save number %i fails', async (failing) => {
    const { Order, job, worker, taps, reported, attemptsAtEnd } = await withFailingJob()
    let writes = 0
    taps.update = (proceed, uid, _revision, { state }) =>
      uid === job && state && ++writes === failing ? Promise.reject(new Error('Down')) : proceed()
    worker(Order, { retry })
    expect(await attemptsAtEnd()).toBe(3)
    expect(reported.map(({ code }) => code)).toContain('store_failed')
  })
})

test('a job whose saves keep failing is tried again after delays that grow, up to that of its last attempt', async () => {
  const { Order, job, worker, taps, clock } = await withFailingJob()
  const delays = []
  taps.update = async (proceed, uid, _revision, { state, lease, wakeAt }) => {
    if (uid === job && state) throw new Error('Down')
    const isWritten = await proceed()
    if (isWritten && uid === job && lease === 0) delays.push(wakeAt - clock.now())
    return isWritten
  }
  worker(Order, { retry: { attempts: 3, delay: '1s' } })
  await clock.advance('7s')
  await eventually(() => delays).toEqual([1000, 2000, 4000, 4000])
})
