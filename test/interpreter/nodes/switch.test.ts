import { expect, test } from 'vitest'
import { Interactor } from '../../../src/index.js'
import { explain, formatTrace, toMermaid } from '../../../src/inspect/index.js'
import { caught, journal, organize, undoable } from '../../support/helpers.js'

test.each([
  ['card', ['card', 'undo card']],
  [2, ['first', 'second']],
  [true, ['inline true']],
  ['toString', ['other']],
  [['card'], ['other']],
])('the value %j runs its one step or block', async (method, expected) => {
  const { log, note } = journal()
  const cases = {
    card: undoable(log, 'card'),
    2: (chain) => chain.then(note('first')).then(note('second')),
    true: (context) => log.push(`inline ${context.method}`),
  }
  const Subject = organize((chain) => chain.switch('method', cases, { otherwise: note('other') }).fail())
  expect(log).toEqual([])
  await Subject.perform({ method })
  expect(log).toEqual(expected)
})

test('a block is told from an inline step however it is written, and no step is called to find out', () => {
  const log = []
  const step = () => log.push('step')
  const cases = {
    braces: (chain) => {
      // The chain is returned.
      return chain.then(step)
    },
    method($) {
      return $.fail()
    },
    unused: (_context) => log.push('unused'),
    named: (context) => log.push(context.branch),
  }
  const Subject = organize((chain) => chain.switch(async (c) => c.kind, cases, { as: 'out' }))
  expect([log, explain(Subject)]).toEqual([
    [],
    expect.stringMatching(/braces: braces.*\n.*step\n.*method: method.*\n.*fail\n.*unused: unused.*\n.*named: named/),
  ])
})

test('an unknown value throws without being quoted, and the key is read under the declarations', async () => {
  const build = (chain) => chain.switch('method', { card: () => {} })
  const error = await caught(organize(build).perform({ method: 'secret' }))
  expect([error.code, error.message]).toEqual([
    'no_case',
    'Organizer, .switch(): this string is none of the cases card. Add its case, or { otherwise }.',
  ])
  expect((await caught(organize(build, Interactor.receive('id')).perform({ method: 'card' }))).code).toBe('read_denied')
})

test('it shows in the trace and in the diagram', async () => {
  const [card, invoice] = [function pay() {}, function bill() {}]
  const Subject = organize((chain) => chain.switch('method', { card }, { otherwise: invoice }).succeed())
  expect(formatTrace(await Subject.perform({ method: 'card' }, { trace: true }))).toMatch(
    /├─ switch method: success.*\n│ {2}└─ pay: success/,
  )
  expect(toMermaid(Subject)).toContain('n1 -->|"card"| n2\n  n1 -->|"otherwise"| n3\n  n2 --> n4\n  n3 --> n4')
})
