import { inspect, isDeepStrictEqual } from 'node:util'
import { expect, test } from 'vitest'
import { Interactor, UsageError } from '../../src/index.js'
import { interactor, journal, organize } from '../support/helpers.js'

const errorsOf = (body) => interactor(Interactor, body).performSync().errors

test('errors are listed by key, in full and in order', () => {
  const errors = errorsOf((c, flow) => {
    c.errors.add('email', 'is taken')
    flow.fail('Try again')
    c.errors.add('email', 'is long')
  })
  expect(errors.isEmpty).toBe(false)
  expect(errors.get('email')).toEqual(['is taken', 'is long'])
  expect(errors.get('other')).toEqual([])
  expect(errors.fullMessages).toEqual(['email is taken', 'Try again', 'email is long'])
  expect(JSON.stringify(errors)).toBe('{"email":["is taken","is long"],"base":["Try again"]}')
  expect(inspect(errors)).toContain("base: [ 'Try again' ]")
  expect([...errors][0]).toEqual({ key: 'email', message: 'is taken' })
})

test('merge takes other errors or an object of messages', () => {
  const other = errorsOf((c) => c.errors.add('a', '1'))
  const errors = errorsOf((c) => {
    c.errors.merge(other)
    c.errors.merge({ a: '2', b: ['3', '4'] })
  })
  expect(errors.toJSON()).toEqual({ a: ['1', '2'], b: ['3', '4'] })
})

test('merging nothing fails nothing', () => {
  expect(interactor(Interactor, (c) => c.errors.merge(errorsOf())).performSync().success).toBe(true)
})

test('any text can be a key', () => {
  const errors = errorsOf((c) => c.errors.add('__proto__', 'is odd'))
  expect(JSON.stringify(errors)).toBe('{"__proto__":["is odd"]}')
})

test('an added error fails the run when the step ends', async () => {
  const { log, note } = journal()
  const add = (c) => {
    c.errors.add('a', 'b')
    log.push('rest of the step')
  }
  expect((await organize((chain) => chain.then(add).then(note('next'))).perform()).status).toBe('failure')
  expect(log).toEqual(['rest of the step'])
})

test.each([(c) => c.errors.add('no key'), (c) => c.errors.merge('text')])('wrong arguments are refused', (body) => {
  expect(() => errorsOf(body)).toThrow(UsageError)
})

test('lists are equal only if their entries are', () => {
  const [one, same, other] = ['1', '1', '2'].map((message) => errorsOf((c) => c.errors.add('get', message)))
  expect(one).not.toEqual({})
  expect(one).toEqual(same)
  expect(one).not.toEqual(other)
  expect({ same: isDeepStrictEqual(one, same), other: isDeepStrictEqual(one, other) }).toEqual({
    same: true,
    other: false,
  })
})

test('an empty list equals {}, and spreads to nothing', () => {
  expect(errorsOf()).toEqual({})
  expect(Object.keys({ ...errorsOf() })).toEqual([])
})

test('a clone keeps the entries, in a step too', () => {
  let inStep
  const errors = errorsOf(({ errors }) => {
    errors.add('a', '1')
    inStep = structuredClone(errors)
    errors.add('b', '2')
  })
  const [a, b] = [...errors]
  expect({ inStep, atEnd: structuredClone(errors) }).toEqual({ inStep: { entries: [a] }, atEnd: { entries: [a, b] } })
})

test('a step cannot change the errors through their entries', () => {
  const errors = errorsOf((c) => {
    c.errors.add('a', '1')
    c.errors.entries.pop().message = 'changed'
    for (const entry of c.errors) entry.key = 'changed'
    expect(() => Object.assign(c.errors, { entries: [] })).toThrow(TypeError)
  })
  expect(errors.toJSON()).toEqual({ a: ['1'] })
})
