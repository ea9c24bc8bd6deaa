import { expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { caught, interactor, organize } from '../support/helpers.js'

const Base = Interactor.receive('items').provide('id')
const Maybe = interactor(Interactor.provide('id', undefined, { optional: true }))
const create = (c) => Object.assign(c, { id: 'made' })
const isMissing = (c) => c.id === undefined
const run = (build) => organize(build, Base).perform({ items: [1, 2] })

test.each([
  ['a class that may provide it', (chain) => chain.then(Maybe)],
  ['a branch that was not taken', (chain) => chain.branch(create, { when: () => false, provide: ['id'] })],
  ['a step that was recovered', (chain) => chain.then(() => expect.unreachable(), { as: 'id', recover: true })],
  ['a loop whose `until` reads it', (chain) => chain.repeat(Maybe, { until: isMissing })],
])('an output that is unwritten after %s reads as undefined', async (_, first) => {
  expect((await run((chain) => first(chain).branch(create, { when: isMissing }))).context.id).toBe('made')
})

test.each([
  ['no step before could have written it', (chain) => chain.then(isMissing).then(Maybe)],
  ['only the reading step is to write it', (chain) => chain.then((c) => c.id + 1, { as: 'id' })],
  ['it is the first round of a loop that writes it', (chain) => chain.each('items', isMissing, { provide: ['id'] })],
])('reading it is still refused if %s', async (_, build) => {
  expect((await caught(run(build))).code).toBe('read_denied')
})
