import { inspect } from 'node:util'
import { expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { caught, failing, interactor, journal, organize, throwing } from '../support/helpers.js'

const boom = new Error('boom')

test('a method that is a step gets no arguments', () => {
  class Subject extends Interactor {
    static perform = this.action('count')
    count(...args) {
      return args.length
    }
  }
  expect(Subject.performSync().value).toBe(0)
})

test('a proxy that throws in what a step wrote is an exception of that step', async () => {
  const bad = new Proxy({}, { ownKeys: throwing(boom) })
  const Subject = organize((chain) =>
    chain.then(async (c) => Object.assign(c, { bad, size: c.list.length })).rescueFrom(() => {}),
  )
  expect((await Subject.perform({ list: [] })).error).toBe(boom)
})

test('fail with no message adds no error, and skipRest after succeed still ends the whole run', () => {
  expect(interactor(Interactor, (_, flow) => flow.fail()).performSync().errors.isEmpty).toBe(true)
  const Inner = organize((chain) => chain.then((_, flow) => [flow.succeed(), flow.skipRest()]))
  expect(organize((chain) => chain.then(Inner).fail()).performSync().success).toBe(true)
})

test('any AbortError after an abort is the cancel, not an exception', async () => {
  const controller = new AbortController()
  const step = () => [controller.abort('why'), throwing(new DOMException('stopped', 'AbortError'))()]
  expect((await interactor(Interactor, step).perform({}, { signal: controller.signal })).status).toBe('cancelled')
})

test('a draft can be a param of another run, which does not change it', () => {
  const Inner = interactor(Interactor, (c) => c.order.lines.push(1))
  const Outer = interactor(Interactor, (c) => {
    const { order } = Inner.performSync({ order: c.order, other: c.order }).context
    return [
      order.lines.length,
      c.order.lines.length,
      structuredClone(Inner.performSync({ order: { lines: [] }, kept: c.order }).context.kept),
    ]
  })
  expect(Outer.performSync({ order: { lines: [] } }).value).toEqual([1, 0, { lines: [] }])
})

test('afterAction runs once when onSuccess throws', () => {
  const { log, note } = journal()
  const Subject = interactor(Interactor)
  Object.assign(Subject.prototype, { afterAction: note('after'), onSuccess: throwing(boom) })
  expect(() => Subject.performSync()).toThrow(boom)
  expect(log).toEqual(['after'])
})

test('a FailureError has the rescued exception as its cause, and otherwise none', async () => {
  const errorOf = (step) => caught(organize((chain) => chain.then(step).rescueFrom(() => {})).performOrThrow())
  expect([(await errorOf(throwing(boom))).cause, 'cause' in (await errorOf(failing))]).toEqual([boom, false])
})

test('a result is read by index, and prints no field that it does not use', () => {
  const result = interactor(Interactor.provide('n'), (c) => void Object.assign(c, { n: 1 })).performSync()
  expect([result[0] === result, result[1]]).toEqual([true, 1])
  expect(inspect(result)).not.toMatch(/rollbackErrors|undefined/)
})
