import { expect, test } from 'vitest'
import { caught, organize } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'

/**
 * Builds flows from words. `a` to `d` are anonymous steps with code of their own, `p1` and the like are anonymous steps with
 * the same code, `|` is a checkpoint, and any other word is a step of that name.
 */
function deployments(save) {
  const here = mortal(save)
  const pay = (name, flow) => here.note(name)(undefined, flow)
  const same = (name) => [(_, flow) => pay(name, flow)][0]
  const own = (name) =>
    [
      (_, flow) => pay('a', flow),
      (_, flow) => pay('b', flow),
      (_, flow) => pay('c', flow),
      (_, flow) => pay('d', flow),
    ]['abcd'.indexOf(name)]
  const add = (chain, word) =>
    word === '|' ? chain.checkpoint() : chain.then(own(word) ?? (word[0] === 'p' ? same(word) : here.note(word)))
  return { ...here, deploy: (words) => here.flow((chain) => words.split(' ').reduce(add, chain).waitFor('end')) }
}

test.each([
  ['a b X', 'b c X'],
  ['a b X', 'c a d b X'],
  ['a b X', 'b a X'],
  ['a b X', 'a | b X'],
  ['p1 p2 X', 'a p1 Y p2 X'],
  ['p1 Y p2 X', 'Y p2 X'],
  ['p1 | p2 X', '| p2 X'],
  ['p1 | X', '| X p2'],
  ['p1 | p2 X', '| p2 X p3'],
  ['Y Z X', 'Z Y X'],
])('from `%s`, crashed in X, to `%s`: each step keeps its key, and shares it with no other', async (before, after) => {
  const { deploy, crashAt, keys } = deployments('waits')
  await crashAt('X', () => start(deploy(before)))
  const outcome = await start(deploy(after))
  expect(outcome.status).toBe('waiting')
  const perStep = Object.values(keys).map((all) => [...new Set(all)])
  expect(perStep.map((all) => all.length)).toEqual(perStep.map(() => 1))
  expect(new Set(perStep.flat()).size).toBe(perStep.length)
})

test('a finished step is not taken for another when one before it is removed', async () => {
  const { deploy, crashAt, log } = deployments('steps')
  await crashAt('c', () => start(deploy('a b c')))
  await start(deploy('b c d'))
  expect(log.join('')).toBe('abccd')
})

test('a step that is edited where it stands, or removed and put back, keeps its key', async () => {
  const { deploy, crashAt, keys } = deployments('waits')
  for (const words of ['a Y b X', 'c Y X', 'c Y b X']) await crashAt('X', () => start(deploy(words)))
  expect([new Set([...keys.a, ...keys.c]).size, new Set(keys.b).size, keys.b.length]).toEqual([1, 1, 2])
})

test('if steps that may have run cannot be told apart, the run is refused until the old code is back, or cancelled', async () => {
  for (const isCancelled of [false, true]) {
    const { deploy, crashAt, log, stored } = deployments('waits')
    await crashAt('X', () => start(deploy('p1 p2 X')))
    const before = await stored('a')
    expect(await caught(start(deploy('p2 X')))).toMatchObject({
      code: 'flow_changed',
      message: expect.stringContaining('`anonymous`'),
    })
    const listed = { ...before, mailbox: expect.stringContaining('"stuck":{"code":"flow_changed"') }
    expect([await stored('a'), log.length]).toEqual([listed, 3])
    const { status } = await (isCancelled ? deploy('p2 X').cancelRun('a') : start(deploy('p1 p2 X')))
    expect(status).toBe(isCancelled ? 'cancelled' : 'waiting')
  }
})

test('steps that cannot be told apart do no harm past the next pause', async () => {
  const { deploy, crashAt } = deployments('waits')
  await crashAt('X', () => start(deploy('X | p1 p2')))
  expect((await start(deploy('X | p2'))).status).toBe('waiting')
})

test('a pending rollback stays with its step when an anonymous one goes before the wait and another comes after', async () => {
  const { flow, log } = mortal()
  const [first, second, third] = [
    { rollback: () => log.push(1) },
    { rollback: () => log.push(2) },
    { rollback: () => log.push(3) },
  ]
  await start(
    flow((chain) =>
      chain
        .then(() => {}, first)
        .then(() => {}, second)
        .waitFor('go'),
    ),
  )
  const { rollbackErrors } = await flow((chain) =>
    chain
      .then(() => {}, second)
      .waitFor('go')
      .then(() => {}, third)
      .fail(),
  ).resume('a', 'go')
  expect([log, rollbackErrors.map(({ code }) => code)]).toEqual([[3, 2], ['flow_changed']])
})

test('a class that runs itself keeps its keys through a deployment', async () => {
  const { App, note, crashAt, keys } = mortal()
  const deploy = (more) =>
    class Flow extends App {
      static perform = more(this.action())
        .then(note('pay', (c) => c.depth++))
        .branch(this, { when: (c) => c.depth < 2, otherwise: organize((chain) => chain.then(note('X')).checkpoint()) })
    }
  await crashAt('X', () =>
    start(
      deploy((chain) => chain),
      { depth: 0 },
    ),
  )
  await start(deploy((chain) => chain.then(() => {})))
  expect(keys.pay.slice(2)).toEqual(keys.pay.slice(0, 2))
})
