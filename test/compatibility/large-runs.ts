import { isDeepStrictEqual } from 'node:util'
import { expect } from 'vitest'
import { CODECS } from '../durable/format/large-values.js'
import { ownBackend } from '../support/own-backend.js'

/** A flow that holds the list `value` through two waits, with a rollback that can read it. */
export function holderOn(library, backend, maxBytes) {
  const seen = { rolledBack: [], reported: [] }
  const store = library.createStore(backend, { codecs: CODECS, ...(maxBytes && { maxBytes }) })
  class Holder extends library.Interactor.configure({ store, onError: (error) => seen.reported.push(error) }) {
    static perform = this.action()
      .then(() => {}, { rollback: ({ value }) => void seen.rolledBack.push(value.length) })
      .waitFor('first')
      .waitFor('second')
  }
  return { Holder, ...seen }
}

/** The rows of a run at its first wait. */
export async function storedBy(library, value, maxBytes) {
  let rows
  const onWrite = (latest) => {
    rows = latest
  }
  await holderOn(library, ownBackend({ onWrite }), maxBytes).Holder.perform({ value }, { uid: 'run' })
  return rows
}

/** The lowest `maxBytes` under which a library takes the value through both waits. Each refusal says how much it needs. */
export async function tightestLimit(library, value) {
  for (let maxBytes = 1; ; ) {
    try {
      const { Holder } = holderOn(library, ownBackend(), maxBytes)
      await Holder.perform({ value }, { uid: 'run' })
      await Holder.resume('run', 'first')
      return maxBytes
    } catch (error) {
      if (error.code !== 'too_large') throw error
      maxBytes = Number(/takes (\d+) bytes/.exec(error.message)[1])
    }
  }
}

/** From these rows, the run is found, goes on to its end, and is cancelled, and `value` is whole each time. */
export async function expectToGoOn(library, rows, value, maxBytes) {
  // A failed `toEqual` would print megabytes.
  const summary = ({ status, context }) => ({ status, isWhole: isDeepStrictEqual(context.value, value) })
  const resumed = holderOn(library, ownBackend({ rows }), maxBytes)
  const cancelled = holderOn(library, ownBackend({ rows }), maxBytes)
  await cancelled.Holder.cancelRun('run')
  expect({
    found: summary(await resumed.Holder.findRun('run')),
    resumed: summary(await resumed.Holder.resume('run', 'first')),
    ended: summary(await resumed.Holder.resume('run', 'second')),
    foundEnded: summary(await resumed.Holder.findRun('run')),
    foundCancelled: summary(await cancelled.Holder.findRun('run')),
    lengthsRolledBack: cancelled.rolledBack,
    reported: [...resumed.reported, ...cancelled.reported],
  }).toEqual({
    found: { status: 'waiting', isWhole: true },
    resumed: { status: 'waiting', isWhole: true },
    ended: { status: 'success', isWhole: true },
    foundEnded: { status: 'success', isWhole: true },
    foundCancelled: { status: 'cancelled', isWhole: true },
    lengthsRolledBack: [value.length],
    reported: [],
  })
}
