import { describe, expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { caught, organize } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

function counter() {
  let count = 0
  return () => ({ ticket: ++count })
}

describe.each(['waits', 'steps'])("with save: '%s'", (save) => {
  test('the params last across a wait in the step, and show neither in the paused run nor after it', async () => {
    const { flow } = mortal(save)
    const raise = (c) => void Object.assign(c, { ticket: c.ticket + 10, early: true })
    const Inner = organize((chain) =>
      chain
        .then(raise)
        .waitFor('go')
        .then((c) => c.ticket, { as: 'seen' }),
    )
    const Flow = flow((chain) => chain.then(Inner, { params: counter() }))
    const paused = { ticket: 'outer', early: true }
    expect((await start(Flow, { ticket: 'outer' })).context).toEqual(paused)
    expect((await Flow.findRun('a')).context).toEqual(paused)
    expect((await Flow.resume('a', 'go')).context).toEqual({ ...paused, seen: 11 })
  })

  test('a rollback in a later process sees them, and lets out only its other writes', async () => {
    const { flow, App } = mortal(save)
    const rollback = (c) => void Object.assign(c, { undone: [c.ticket, c.size], ticket: 'spent' })
    const Flow = flow(
      (chain) =>
        chain
          .then(() => {}, { params: { ticket: 1, size: 2 }, rollback })
          .waitFor('go')
          .fail(),
      App.mutate('ticket').provide('undone'),
    )
    await start(Flow, { ticket: 'outer' })
    expect((await Flow.resume('a', 'go')).context).toEqual({ ticket: 'outer', undone: [1, 2] })
  })

  test('a rollback inside nested steps writes to the params of the nearest', async () => {
    const { flow } = mortal(save)
    const seen = []
    const rollback = (c) => void Object.assign(c, { inner: 'undone', outer: 'undone' })
    const Inner = organize((chain) =>
      chain
        .then(() => {}, { params: { inner: 2 }, rollback })
        .waitFor('go')
        .fail()
        .failure((c) => void seen.push(c.inner, c.outer)),
    )
    const Flow = flow((chain) => chain.then(Inner, { params: { inner: 1, outer: 1 } }))
    await start(Flow)
    const { context } = await Flow.resume('a', 'go')
    expect({ seen, context }).toEqual({ seen: [1, 'undone'], context: {} })
  })

  test('a crash while the step rolls back lets no param out', async () => {
    const { flow, undo, crashAt } = mortal(save)
    const seen = []
    const Inner = organize((chain) =>
      chain
        .then(
          () => {},
          undo('one', (c) => void seen.push(c.ticket)),
        )
        .fail(),
    )
    const Flow = flow((chain) => chain.checkpoint().then(Inner, { params: counter() }))
    await crashAt('undo one', () => start(Flow))
    const { status, context } = await start(Flow)
    expect({ status, context, seen }).toEqual({ status: 'failure', context: {}, seen: [1] })
  })

  test('adding the option changes no idempotency key', async () => {
    const keysWith = async (options) => {
      const { flow, note, undo, keys } = mortal(save)
      await start(flow((chain) => chain.then(note('pay'), { ...undo('pay'), ...options }).fail()))
      return keys
    }
    expect(await keysWith({ params: counter() })).toEqual(await keysWith({}))
  })
})

test("with save: 'steps' a function's answer outlives a crash in its step", async () => {
  const { flow, note, crashAt } = mortal('steps')
  const Flow = flow((chain) =>
    chain.then(
      note('pay', (c) => c.ticket),
      { params: counter(), retry: 2, as: 'paid' },
    ),
  )
  await crashAt('pay', () => start(Flow))
  expect((await start(Flow)).context).toEqual({ paid: 1 })
})

test('a run that waits in a step is refused once that step has gained params', async () => {
  const { flow } = mortal()
  const Inner = Interactor.action().waitFor('go')
  await start(flow((chain) => chain.then(Inner)))
  const error = await caught(flow((chain) => chain.then(Inner, { params: {} })).resume('a', 'go'))
  expect(error).toMatchObject({ code: 'flow_changed', message: expect.stringContaining('`params`') })
})
