import { expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { mortal, start } from '../../support/mortal.js'

class Socket {}

const SHAPES = {
  'a step': (chain, step) => chain.then(...step),
  'a step of a class': (chain, step) => chain.then(Interactor.action(...step)),
  'an arm': (chain, step) => chain.parallel([Interactor.action(...step), () => {}]),
}

test.each(Object.keys(SHAPES))('a step that ran again is rolled back after %s that was replayed', async (shape) => {
  const { flow, note, undo, crashAt, log } = mortal('steps')
  // It writes what cannot be stored, so a second pass runs it again.
  const open = note('open', (context) => void Object.assign(context, { socket: new Socket() }))
  const close = (context) => void Object.assign(context, { socket: undefined })
  const Order = flow((chain) =>
    SHAPES[shape](chain.then(open, undo('open')).then(close), [note('charge'), undo('charge')])
      .then(note('ship'), undo('ship'))
      .fail(),
  )
  await crashAt('ship', () => start(Order))
  await crashAt('undo ship', () => start(Order))
  await start(Order)
  expect(log.filter((line) => line.startsWith('undo'))).toEqual(['undo ship', 'undo ship', 'undo charge', 'undo open'])
})

test('a failed attempt rolls back a step that it had started again in its turn, also after a crash', async () => {
  const { flow, note, undo, crashAt, log, keys } = mortal()
  const throwsInSecondGo = () => keys.charge.length === 2 && Promise.reject(new Error('Down'))
  const Pay = Interactor.action(note('hold'), undo('hold'))
    .then(note('charge', throwsInSecondGo), undo('charge'))
    .then(note('book'), undo('book'))
    .then(note('ship'))
  const Order = flow((chain) => chain.checkpoint().then(Pay, { retry: { attempts: 2, delay: 0 } }))
  await crashAt('ship', () => start(Order))
  await crashAt('undo book', () => start(Order))
  log.length = 0
  await start(Order)
  expect(log).toEqual(['undo book', 'undo charge', 'undo hold', 'hold', 'charge', 'book', 'ship'])
})
