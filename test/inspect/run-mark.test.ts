// @vitest-environment jsdom
import mermaid from 'mermaid'
import { expect, test } from 'vitest'
import { toMermaid } from '../../src/inspect/index.js'
import { caught, failing, journal, organize } from '../support/helpers.js'
import { world } from '../support/stores.js'

const { note } = journal()

/** The id and the label of each part that Mermaid itself finds styled. */
async function marked(Flow, run) {
  const text = toMermaid(Flow, { run })
  await mermaid.parse(text)
  const { db } = await mermaid.mermaidAPI.getDiagramFromText(text)
  const styled = [...db.getVertices().values()].filter(({ styles }) => styles.length > 0)
  return styled.map(({ id, text }) =>
    `${id} ${db.getSubGraphs().find((one) => one.id === id)?.title ?? text}`.replace(/<br\/?>/g, ', '),
  )
}

test('it marks the wait of a run in the right use of a class, and then where it stopped', async () => {
  const Sign = organize((chain) => chain.waitFor('signed'))
  const Flow = world().flow((chain) =>
    chain
      .then(Sign)
      .branch(Sign, { when: () => true })
      .then(note('check', failing)),
  )
  const { uid } = await Flow.performLater({}, { uid: 'a' })
  expect(await marked(Flow, await Flow.findRun(uid))).toEqual(['n0 Organizer, waiting to start'])
  const calls = [
    [() => Flow.perform({}, { uid }), 'n2 signed, wait, waiting here'],
    [() => Flow.resume(uid, 'signed'), 'n5 signed, wait, waiting here'],
    [() => Flow.resume(uid, 'signed'), 'n6 check, failed here'],
  ]
  for (const [call, mark] of calls) {
    expect(await marked(Flow, await call())).toEqual([mark])
    expect(await marked(Flow, await Flow.findRun(uid))).toEqual([mark])
  }
  await Flow.perform({}, { uid: 'b' })
  expect(await marked(Flow, await Flow.cancelRun('b'))).toEqual(['n2 signed, wait, cancelled here'])
})

test.each([
  ['fail', 'n4 stop, failed here'],
  ['cancel', 'n4 stop, cancelled here'],
  ['terminate', 'n4 stop, terminated here'],
  ['skipRest', 'n0 Organizer, succeeded'],
])('it marks where a run that is not stored has come to flow.%s()', async (verb, mark) => {
  const stop = note('stop', (_, flow) => flow[verb]())
  const Flow = organize((chain) => chain.then(note('stop')).parallel([note('other'), stop]))
  expect(await marked(Flow, await Flow.perform())).toEqual([mark])
})

test('it draws the action that the run is one of', async () => {
  class Post extends world().App {
    static perform = this.action(note('save'))
    static review = this.action().waitFor('approved')
  }
  expect(await marked(Post, await Post.review())).toEqual(['n1 approved, wait, waiting here'])
})

test("it refuses what is no result, and another class's", async () => {
  const [One, Other] = [1, 2].map(() => organize((chain) => chain.then(() => {})))
  for (const run of [{ status: 'waiting' }, null, await Other.perform()])
    expect((await caught(() => toMermaid(One, { run }))).message).toMatch(/must be a result of Organizer/)
})
