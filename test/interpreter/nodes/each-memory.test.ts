import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { organize, pause } from '../../support/helpers.js'

setFlagsFromString('--expose-gc')
const collectGarbage = runInNewContext('gc')

async function* asAsync(rows) {
  yield* rows
}

test.each([
  ['in turn', 1, (row) => row],
  ['in turn, with frozen rows', 1, (row) => Object.freeze({ ...row, tags: Object.freeze(row.tags) })],
  ['side by side', 4, (row) => row],
  ['in turn, if it is async', 1, (row) => row, asAsync],
  ['side by side, if it is async', 4, (row) => row, asAsync],
])(
  'a loop over a generator lets go of the rows that it has read %s',
  async (_, concurrency, make, wrap = (rows) => rows) => {
    const seen = []
    function* rows() {
      for (let id = 0; id < 200; id++) {
        const row = make({ id, tags: ['a'] })
        seen.push(new WeakRef(row), new WeakRef(row.tags))
        yield row
      }
    }
    let held
    const read = async (c) => {
      seen.push(new WeakRef(c.item))
      c.last = c.item.id
      if (c.item.id < 199) return
      // A WeakRef holds its object until the current task ends.
      await pause()
      collectGarbage()
      held = seen.filter((reference) => reference.deref()).length
    }
    const Import = organize(
      (chain) => chain.each('rows', read, { concurrency }),
      Interactor.receive('rows').provide('last'),
    )
    const { context } = await Import.perform({ rows: wrap(rows()) })
    expect({ last: context.last, seen: seen.length }).toEqual({ last: 199, seen: 600 })
    expect(held).toBeLessThan(30)
  },
)

test('a row that a step received is still known for the original, after such a loop began', () => {
  const [user, row] = [{ id: 1 }, { id: 2 }]
  const keep = (c) => Object.assign(c, { kept: [c.user, c.item] })
  const Subject = organize(
    (chain) => chain.then((c) => c.user.id).each('rows', keep),
    Interactor.receive('rows').receive('user').provide('kept'),
  )
  const { kept } = Subject.performSync({ user, rows: [row].values() }).context
  expect({ user: kept[0] === user, row: kept[1] === row }).toEqual({ user: true, row: true })
})
