import { describe, expect, test } from 'vitest'
import { caught, failing, organize, throwing, undoable, untilAborted } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

class Declined extends Error {
  code = 'declined'
}

/** Does `first` the first time, and nothing after that. */
const once = (first) => {
  const left = [first]
  return (...args) => left.pop()?.(...args)
}

describe.each(['waits', 'steps'])("with save: '%s'", (save) => {
  test('a run that crashes while leaving runs each rollback and handler in its turn, and no step', async () => {
    const { flow, log, note, undo, crashAt, keys } = mortal(save)
    const Inner = organize((chain) =>
      chain
        .then(note('B'), undo('B'))
        .then(note('C'), undo('C'))
        .then(note('ship', once(failing)), { onFailure: note('option') }),
    )
    const Flow = flow((chain) =>
      chain
        .then(note('A'), undo('A'))
        .checkpoint()
        .each('items', Inner)
        .failure(note('handler', (c) => log.push(c.errors.fullMessages[0]))),
    )
    await crashAt('undo B', () => start(Flow, { items: [1] }))
    const { status, errors } = await start(Flow)
    expect([status, errors.fullMessages, log.slice(4)]).toEqual([
      'failure',
      ['no'],
      ['undo C', 'undo B', 'undo B', 'option', 'undo A', 'handler', 'no'],
    ])
    expect(new Set(keys['undo B']).size).toBe(1)
  })

  test('a handler that has finished runs again only if steps are not saved', async () => {
    const { flow, log, note, crashAt } = mortal(save)
    const Flow = flow((chain) =>
      chain
        .checkpoint()
        .fail()
        .failure(note('first', (c) => c.errors.add('a', 'b')))
        .failure(note('second')),
    )
    await crashAt('second', () => start(Flow))
    expect((await start(Flow)).errors.fullMessages).toEqual(['a b'])
    expect(log.join(' ')).toBe(save === 'steps' ? 'first second second' : 'first second first second')
  })

  test.each([
    [new Declined('no'), 'declined true'],
    [new RangeError('no'), 'outer'],
    ['no', 'any'],
  ])('the handler that would have taken %s takes it after a crash', async (error, expected) => {
    const { flow, log, note, undo, crashAt } = mortal(save)
    const Inner = organize((chain) =>
      chain
        .then(note('A'), undo('A'))
        .then(throwing(error))
        .rescueFrom(Declined, (taken) => log.push(`${taken.code} ${taken instanceof Declined}`)),
    )
    const Flow = flow((chain) =>
      chain
        .checkpoint()
        .then(Inner)
        .rescueFrom(() => log.push('any'))
        .rescueFrom(Error, () => log.push('outer')),
    )
    await crashAt('undo A', () => start(Flow))
    expect([(await start(Flow)).status, log.slice(3)]).toEqual(['failure', [expected]])
  })

  test('an exception that nothing took is not taken after a crash, nor retried', async () => {
    const { flow, log, note, undo, crashAt } = mortal(save)
    const Inner = organize((chain) =>
      chain
        .then(note('A'), undo('A'))
        .then(once(throwing('no')))
        .rescueFrom(Error, note('rescue')),
    )
    const Flow = flow((chain) => chain.checkpoint().then(Inner, { retry: { on: Error } }))
    await crashAt('undo A', () => start(Flow))
    expect([(await caught(start(Flow))).message, log]).toEqual(['no', ['A', 'undo A', 'undo A']])
  })

  test('an attempt that crashed while rolling back is undone in full before the next, which has new keys', async () => {
    const { flow, log, note, undo, crashAt, keys } = mortal(save)
    const Try = organize((chain) =>
      chain
        .then(note('A'), undo('A'))
        .then(note('B'), undo('B'))
        .then(once(throwing('no'))),
    )
    const Flow = flow((chain) => chain.checkpoint().then(Try, { retry: 2 }))
    await crashAt('undo B', () => start(Flow))
    expect([(await start(Flow)).status, log.join()]).toEqual(['success', 'A,B,undo B,undo B,undo A,A,B'])
    expect([keys.A, keys['undo B']].map((all) => new Set(all).size)).toEqual([2, 1])
  })

  test('a handler that turns a failure into an error for `retry` lets the run go on, also after a crash', async () => {
    const { flow, log, note, crashAt } = mortal(save)
    const Try = organize((chain) => chain.then(once(failing)).then(note('A')).failure(throwing('again')))
    const Flow = flow((chain) => chain.checkpoint().then(Try, { retry: 2 }))
    await crashAt('A', () => start(Flow))
    expect([(await start(Flow)).status, log]).toEqual(['success', ['A', 'A']])
  })

  test('the arm that failed is the cause, not the one that it aborted', async () => {
    const { flow, note, undo, crashAt } = mortal(save)
    const Slow = organize((chain) => chain.then(note('A'), undo('A')).then(untilAborted).then(note('never')))
    const late = (_, flow) => new Promise((resolve) => setTimeout(resolve, 20)).then(() => flow.fail('no'))
    const Flow = flow((chain) => chain.checkpoint().parallel([Slow, late]))
    await crashAt('undo A', () => start(Flow))
    expect((await start(Flow)).toString()).toBe('Organizer: failure; no')
  })

  test('a stop stands through a cancel, a signal, middleware that skips, and the removal of its step', async () => {
    const { flow, App, log, note, undo, crashAt } = mortal(save)
    const charge = (chain) => chain.then(note('A'), undo('A')).waitFor('go')
    const Flow = flow((chain) => charge(chain).then(organize((inner) => inner.fail('no'))))
    await start(Flow)
    await crashAt('undo A', () => Flow.resume('a', 'go'))
    const Next = flow((chain) => charge(chain).then(note('ship')))
    await crashAt('undo A', () => Next.resume('a', 'go'))
    const Skipping = flow(
      charge,
      App.configure({ middleware: (step, next) => (step.role === 'step' ? step.flow.succeed() : next()) }),
    )
    expect([(await Skipping.cancelRun('a')).toString(), log]).toEqual([
      'Organizer: failure; no',
      ['A', 'undo A', 'undo A', 'undo A'],
    ])
  })

  test('middleware that refuses the root on a resume rolls back what is pending', async () => {
    const { flow, App, log, note, undo } = mortal(save)
    const refuse = (step, next) => (step.flow.env.isRefused && step.role === 'step' ? step.flow.fail() : next())
    const Flow = flow((chain) => chain.then(note('A'), undo('A')).waitFor('go'), App.configure({ middleware: refuse }))
    await start(Flow)
    expect([(await Flow.resume('a', 'go', {}, { env: { isRefused: true } })).status, log]).toEqual([
      'failure',
      ['A', 'undo A'],
    ])
  })

  test('a cancel from another process that is heard only at the last save rolls back, with its handlers', async () => {
    const { App, log, note, undo, edit } = mortal(save)
    const cancel = () => edit('a', ({ mailbox }) => ({ mailbox: mailbox.replace('{', '{"cancel":true,') }))
    class Flow extends App {
      static perform = this.action(note('A'), undo('A')).checkpoint().then(cancel)
      onCancel() {
        log.push('hook')
      }
    }
    expect([(await start(Flow)).status, (await Flow.findRun('a')).status, log]).toEqual([
      'cancelled',
      'cancelled',
      ['A', 'undo A', 'hook'],
    ])
  })
})

test.each(['waits', 'steps'])(
  "with save: '%s', a class that terminates keeps its effect, when the process dies in a handler",
  async (save) => {
    const { flow, log, note, crashAt } = mortal(save)
    const Charge = undoable(log, 'charge', (_, flow) => flow.terminate())
    const Flow = flow((chain) => chain.checkpoint().then(Charge, { rollbackOn: 'start', onTerminate: note('tell') }))
    await crashAt('tell', () => start(Flow))
    const { status, inDoubt } = await start(Flow)
    expect([status, inDoubt, log]).toEqual(['terminated', [], ['charge', 'tell', 'tell']])
  },
)

test('the steps of a handler that a second pass does not come to are rolled back in their turn', async () => {
  const { flow, log, note, undo, crashAt } = mortal()
  const answers = [() => {}, failing]
  const Apology = organize((chain) => chain.then(note('voucher'), undo('voucher')).then(note('mail')))
  const Shipping = organize((chain) => chain.then(failing).failure(Apology))
  const Order = flow((chain) =>
    chain
      .checkpoint()
      .then((...args) => answers.shift()(...args))
      .then(note('charge'), undo('charge'))
      .then(Shipping, { recover: true }),
  )
  await crashAt('mail', () => start(Order))
  await start(Order)
  expect(log).toEqual(['charge', 'voucher', 'mail', 'undo voucher', 'undo charge'])
})
