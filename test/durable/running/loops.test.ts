import { describe, expect, test } from 'vitest'
import { caught, organize } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

/** A source that gives other items each time that it is asked. */
function changing(wrap) {
  let asked = 0
  return () => wrap([`a${++asked}`, `b${asked}`])
}
const FORMS = [
  ['an array', (list) => list],
  ['an iterator', (list) => list.values()],
]
const keep = (c) => void Object.assign(c, { kept: c.item })
const collect = { kept: 'all' }

describe.each(['waits', 'steps'])("with save: '%s'", (save) => {
  test.each(FORMS)('%s from a function lasts across waits', async (_, wrap) => {
    const Round = organize((chain) => chain.waitFor('go').then(keep))
    const Flow = mortal(save).flow((chain) => chain.each(changing(wrap), Round, { collect }))
    await start(Flow)
    await Flow.resume('a', 'go')
    expect((await Flow.resume('a', 'go')).context).toEqual({ all: ['a1', 'b1'] })
  })

  test('an async iterable is refused before any item, and closed', async () => {
    const { flow, note, log } = mortal(save)
    const rows = { [Symbol.asyncIterator]: () => ({ next: note('next'), return: note('return') }) }
    const error = await caught(start(flow((chain) => chain.checkpoint().each(() => rows, note('item')))))
    expect(error).toMatchObject({ code: 'not_iterable', message: expect.stringContaining('.repeat()') })
    expect(log).toEqual(['return'])
  })

  test('isolated items keep their writes across waits, for themselves and their rollbacks alone', async () => {
    const seen = []
    const book = (c) => void Object.assign(c, { before: c.ticket, ticket: `T${c.item}` })
    const rollback = (c) => void Object.assign(c, { undone: seen.push([c.before, c.ticket]) })
    const Round = organize((chain) => chain.then(book, { rollback }).waitFor('go'))
    const options = { isolated: true, collect: { ticket: 'tickets' } }
    const Flow = mortal(save).flow((chain) => chain.each('items', Round, options).waitFor('end').fail())
    const given = { items: [1, 2] }
    expect((await start(Flow, given)).context).toEqual(given)
    await Flow.resume('a', 'go')
    expect((await Flow.findRun('a')).context).toEqual(given)
    await Flow.resume('a', 'go')
    expect((await Flow.resume('a', 'end')).context).toEqual({ ...given, tickets: ['T1', 'T2'] })
    expect(seen).toEqual([
      [undefined, 'T2'],
      [undefined, 'T1'],
    ])
  })

  test.each([1, 2])('a crash while an isolated item rolls back lets nothing out, %i at a time', async (concurrency) => {
    const { flow, undo, crashAt } = mortal(save)
    const Round = organize((chain) => chain.then(keep, undo('keep', keep)).fail())
    const Flow = flow((chain) => chain.checkpoint().each('items', Round, { isolated: true, concurrency }))
    await crashAt('undo keep', () => start(Flow, { items: [1, 2] }))
    const { status, context } = await start(Flow)
    expect({ status, context }).toEqual({ status: 'failure', context: { items: [1, 2] } })
  })
})

test.each(FORMS)("with save: 'steps', %s from a function outlives a crash", async (_, wrap) => {
  const { flow, note, crashAt } = mortal('steps')
  const Round = organize((chain) => chain.branch(note('second'), { when: (c) => c.item[0] === 'b' }).then(keep))
  const Flow = flow((chain) => chain.each(changing(wrap), Round, { collect, isolated: true }))
  await crashAt('second', () => start(Flow))
  expect((await start(Flow)).context).toEqual({ all: ['a1', 'b1'] })
})

test('a step that an isolated item has put off sees that item and its params after a wait', async () => {
  const seen = []
  const Round = organize((chain) => chain.then(keep).afterSuccess((c) => void seen.push(c.kept + c.suffix)))
  const options = { isolated: true, params: { suffix: '!' } }
  const Flow = mortal().flow((chain) => chain.each('items', Round, options).waitFor('go'))
  await start(Flow, { items: ['a', 'b'] })
  const { context } = await Flow.resume('a', 'go')
  expect({ seen, context }).toEqual({ seen: ['a!', 'b!'], context: { items: ['a', 'b'] } })
})
