import { describe, expect, test } from 'vitest'
import { type } from '../../../src/index.js'
import { failing, organize } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

const until = new Date('2031-05-06T07:08:09Z')
const suspend = (_, flow) => flow.failWith('suspended', { until })
const suspending = (App) => App.failsWith('suspended', type())
const suspendedAt = (step) => ({ code: 'suspended', details: { until }, step: expect.stringMatching(step) })

/** Does `first` the first time, and nothing after that. */
const once = (first) => {
  const left = [first]
  return (...args) => left.pop()?.(...args)
}

describe.each(['waits', 'steps'])("with save: '%s'", (save) => {
  test('findRun gives a reason with the Date in its details', async () => {
    const { App, flow, note } = mortal(save)
    const Flow = flow((chain) => chain.checkpoint().then(note('check', suspend)), suspending(App))
    const { failure } = await start(Flow)
    expect(failure).toEqual(suspendedAt(/ > check$/))
    expect((await Flow.findRun('a')).failure).toEqual(failure)
  })

  test('a reason survives a crash in a rollback', async () => {
    const { App, flow, log, note, undo, crashAt } = mortal(save)
    const Flow = flow(
      (chain) =>
        chain
          .checkpoint()
          .then(note('A'), undo('A'))
          .then(note('check', once(suspend))),
      suspending(App),
    )
    await crashAt('undo A', () => start(Flow))
    expect((await start(Flow)).failure).toEqual(suspendedAt(/ > check$/))
    expect((await Flow.findRun('a')).failure).toEqual(suspendedAt(/ > check$/))
    expect(log).toEqual(['A', 'check', 'undo A', 'undo A'])
  })

  test('the reason of a job fails the wait for it', async () => {
    const { App, flow, note, worker, statusOf } = mortal(save)
    const Check = organize((chain) => chain.then(note('check', suspend)), suspending(App))
    const Flow = flow((chain) => chain.async(Check, { continueFrom: 'checked' }).waitFor('checked'))
    await start(Flow)
    worker(Flow)
    await statusOf(Flow, 'a').toBe('failure')
    expect((await Flow.findRun('a')).failure).toEqual(suspendedAt(/ > check$/))
  })

  test('recoveries from before a wait are listed after it', async () => {
    const { App, flow, note } = mortal(save)
    const lookUp = note('look up', () => Promise.reject(new RangeError('no such row')))
    const Flow = flow(
      (chain) =>
        chain.then(note('check', suspend), { recover: true }).each('items', lookUp, { recover: true }).waitFor('go'),
      suspending(App),
    )
    await start(Flow, { items: [1] })
    for (const { status, recovered } of [await Flow.resume('a', 'go'), await Flow.findRun('a')]) {
      expect(status).toBe('success')
      expect(recovered).toMatchObject([
        { index: undefined, cause: suspendedAt(/ > check$/), messages: ['suspended'] },
        { index: 0, cause: { name: 'RangeError', message: 'no such row' }, messages: ['no such row'] },
      ])
    }
  })

  test('a wait in a case goes on in that case, whatever the switch would answer now', async () => {
    const { flow, log, note } = mortal(save)
    const answers = ['card', 'invoice']
    const Flow = flow((chain) =>
      chain
        .switch(() => answers.pop(), {
          card: note('charge'),
          invoice: (block) => block.then(note('send')).waitFor('paid').then(note('book')),
        })
        .then(note('ship')),
    )
    expect((await start(Flow)).waitingFor).toEqual(['paid'])
    expect((await Flow.resume('a', 'paid')).status).toBe('success')
    expect([log, answers]).toEqual([['send', 'book', 'ship'], ['card']])
  })

  test('a `with` step keeps its key after a crash, although the step before it was rolled back', async () => {
    const { flow, note, undo, crashAt, keys } = mortal(save)
    const options = { ...undo('hold'), rollbackOn: 'start', recover: note('invoice') }
    const Flow = flow((chain) => chain.checkpoint().then(note('hold', failing), options))
    await crashAt('invoice', () => start(Flow))
    expect((await start(Flow)).recovered).toHaveLength(1)
    expect([keys.invoice.length, new Set(keys.invoice).size]).toEqual([2, 1])
    expect(new Set(keys.hold).size).toBe(save === 'steps' ? 1 : 2)
  })

  test('a handler in a `with` step keeps its key and what it is recovering from after a crash', async () => {
    const { flow, note, undo, crashAt, keys } = mortal(save)
    const causes = []
    const apologise = note('apologise', (_, flow) => void causes.push(flow.recovering?.code))
    const Invoice = organize((chain) => chain.then(failing).failure(apologise))
    const options = { ...undo('hold'), rollbackOn: 'start', recover: Invoice }
    const Flow = flow((chain) => chain.checkpoint().then(note('hold', failing), options))
    await crashAt('apologise', () => start(Flow))
    expect((await start(Flow)).status).toBe('failure')
    expect([keys.apologise.length, new Set(keys.apologise).size, causes]).toEqual([2, 1, ['failed']])
  })
})

test('a second pass that needs no recovery rolls the `with` step back, and lists none', async () => {
  const { flow, log, note, undo, crashAt } = mortal()
  const Invoice = organize((chain) => chain.then(note('invoice'), undo('invoice')))
  const Flow = flow((chain) =>
    chain
      .checkpoint()
      .then(note('card', once(failing)), { recover: Invoice })
      .then(note('ship')),
  )
  await crashAt('ship', () => start(Flow))
  expect(await start(Flow)).toMatchObject({ status: 'success', recovered: [] })
  expect((await Flow.findRun('a')).recovered).toEqual([])
  expect(log).toEqual(['card', 'invoice', 'ship', 'card', 'ship', 'undo invoice'])
})

test.each([
  ['a failure', failing, 'failed'],
  ['an exception', () => Promise.reject(new RangeError('no')), 'RangeError'],
])("with save: 'steps', a crash in the rollback after %s does not bring the step back", async (_, stop, cause) => {
  const { flow, log, note, undo, crashAt } = mortal('steps')
  const Card = organize((chain) => chain.then(note('hold'), undo('hold')).then(note('charge', once(stop))))
  const options = { ...undo('card'), rollbackOn: 'start', recover: note('invoice') }
  const Flow = flow((chain) => chain.then(Card, options))
  await crashAt('undo hold', () => start(Flow))
  const { recovered, inDoubt } = await start(Flow)
  expect(log).toEqual(['hold', 'charge', 'undo hold', 'undo hold', 'undo card', 'invoice'])
  expect([recovered.map((one) => one.cause.code ?? one.cause.name), inDoubt]).toEqual([[cause], []])
})

test("with save: 'steps', a crash in the `with` step does not roll back what that has finished", async () => {
  const { flow, log, note, undo, crashAt } = mortal('steps')
  const Invoice = organize((chain) => chain.then(note('draft'), undo('draft')).then(note('send')))
  const Flow = flow((chain) => chain.then(note('card', failing), { recover: Invoice }))
  await crashAt('send', () => start(Flow))
  expect([(await start(Flow)).status, log]).toEqual(['success', ['card', 'draft', 'send', 'send']])
})
