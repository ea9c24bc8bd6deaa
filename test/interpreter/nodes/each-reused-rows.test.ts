import { describe, expect, test } from 'vitest'
import { memoryStore } from '../../../src/durable/index.js'
import { Interactor } from '../../../src/index.js'
import { interactor, organize, pause } from '../../support/helpers.js'

function* reused(row = { cells: [] }) {
  for (const id of [1, 2, 3]) {
    row.cells[0] = id
    yield row
  }
}

function* withReusedPart(cells = Buffer.alloc(1)) {
  for (const id of [1, 2, 3]) yield { cells: cells.fill(id) }
}

async function* asAsync(rows) {
  yield* rows
}

const idOf = (row) => row.cells[0]

describe.each([
  ['a generator under a key', 'rows', reused],
  ['one that reuses a part of its rows', 'rows', withReusedPart],
  ['an async one', 'rows', () => asAsync(reused())],
  ['an async one that reuses bytes', 'rows', () => asAsync(withReusedPart())],
  ['a generator from a function', () => reused(), () => []],
])('%s', (_, source, make) => {
  test.each([1, 2])('shows each step and each rollback its own row, %i at a time', async (concurrency) => {
    const [paid, refunded] = [[], []]
    class Pay extends Interactor.receive('row') {
      async perform() {
        await pause()
        paid.push(idOf(this.context.row))
      }
      rollback() {
        refunded.push(idOf(this.context.row))
      }
    }
    await organize((chain) => chain.each(source, Pay, { as: 'row', concurrency }).fail()).perform({ rows: make() })
    expect({ paid, refunded }).toEqual({ paid: [1, 2, 3], refunded: [3, 2, 1] })
  })

  test('keeps each row for a put-off step in an isolate, and in what is collected or written', async () => {
    const mailed = []
    const Mail = organize((chain) => chain.afterSuccess(({ row }) => mailed.push(idOf(row))))
    const keep = (c) => Object.assign(c, { line: { row: c.item }, first: c.first ?? c.item })
    const Item = organize((chain) => chain.isolate(Mail, { receive: { row: 'item' } }).then(keep))
    const Flow = organize((chain) => chain.each(source, Item, { collect: { line: 'lines' } }))
    const { lines, first } = (await Flow.perform({ rows: make() })).context
    expect({ mailed, lines: lines.map(({ row }) => idOf(row)), first: idOf(first) }).toEqual({
      mailed: [1, 2, 3],
      lines: [1, 2, 3],
      first: 1,
    })
  })
})

test('a stored run lists each row as it came', async () => {
  const seen = []
  const Flow = organize(
    (chain) =>
      chain.each(
        () => reused(),
        ({ item }) => seen.push(idOf(item)),
      ),
    Interactor.configure({ store: memoryStore(), save: 'steps' }),
  )
  await Flow.perform()
  expect(seen).toEqual([1, 2, 3])
})

test('a generator under a key gives its very objects, also one that a step has changed since it last came', () => {
  const account = { balance: 0, site: new URL('https://example.com/') }
  const rows = [{ account }, { account }, account, account]
  const step = (c) => {
    account.balance++
    c.kept = c.item
  }
  const Flow = organize((chain) => chain.each('rows', step, { collect: { kept: 'all' } }))
  const { all } = Flow.performSync({ rows: rows.values() }).context
  expect(all.map((row, index) => row === rows[index])).toEqual([true, true, true, true])
})

test('a class that takes its item raw gets no copy', async () => {
  const row = { isPaid: false }
  const Pay = interactor(Interactor.receive('item', Object, { raw: true }), ({ item }) =>
    Object.assign(item, { isPaid: true }),
  )
  await organize((chain) => chain.each('rows', Pay)).perform({ rows: asAsync([row]) })
  expect(row.isPaid).toBe(true)
})
