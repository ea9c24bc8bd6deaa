import { expect, test } from 'vitest'
import { createStore } from '../../src/durable/index.js'
import { Interactor } from '../../src/index.js'
import { caught } from '../support/helpers.js'
import { copyOf } from './additions.js'
import { flowsOf } from './fixtures/results.js'

const open = () => flowsOf(Interactor, createStore(copyOf('test/stores/fixtures/results/ended.db').backend))

test.each(['1.0', '1.1', '1.2'])(
  'a run that %s ended has its output, stripped and transformed once',
  async (version) => {
    const { output } = await open().SignUp.findRun(`${version} SignUp`)
    expect(output).toEqual({ user: { id: 1 }, admin: { id: 2 }, price: 500 })
  },
)

test.each([
  ['1.0', undefined],
  ['1.1', undefined],
  ['1.2', 'taken'],
])('an error that %s stored has the code %s', async (version, code) => {
  const { errors } = await open().Taken.findRun(`${version} Taken`)
  expect(errors.details).toEqual([{ key: 'email', message: 'is taken', code }])
})

test.each(['1.1', '1.2'])('a run that %s stored without an output throws when that is read', async (version) => {
  const result = await open().Lossy.findRun(`${version} Lossy`)
  expect((await caught(() => result.output)).code).toBe('unknown_output')
})
