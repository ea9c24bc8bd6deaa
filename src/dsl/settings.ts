import { overlay, type Settings } from '../interpreter/ports/dsl.js'
import { BOOLEAN, checkOptions, FUNCTION, OBJECT, type OptionRule, type OptionRules, oneOf } from '../shared/options.js'

export const CLOCK: OptionRule = {
  expected: 'an object with now() and schedule()',
  test: (value) => FUNCTION.test(Object(value).now) && FUNCTION.test(Object(value).schedule),
}

export const STORE: OptionRule = {
  expected: 'what sqliteStore(), postgresStore() or memoryStore() returns',
  test: (value) => '~keeper' in Object(value),
}

function isMiddleware(value: unknown): boolean {
  const { match, use } = Object(value)
  return FUNCTION.test(value) || (FUNCTION.test(use) && (typeof match === 'string' || match instanceof RegExp))
}

export const SETTINGS: OptionRules = {
  env: OBJECT,
  middleware: {
    expected: 'a list of `(step, next) => …` or `{ match, use }`',
    test: (value) => [value].flat().every(isMiddleware),
  },
  onError: FUNCTION,
  clock: CLOCK,
  store: STORE,
}

/** The settings of a class that is configured again. Services and middleware add up; the rest is replaced. */
export function configured(inherited: Settings, given: Settings): Settings {
  checkOptions('.configure()', given, { ...SETTINGS, save: oneOf('waits', 'steps'), strict: BOOLEAN })
  return {
    env: overlay(given.env, inherited.env),
    middleware: given.middleware ? [inherited.middleware ?? [], given.middleware].flat() : inherited.middleware,
    onError: given.onError ?? inherited.onError,
    store: given.store ?? inherited.store,
    save: given.save ?? inherited.save,
    strict: given.strict ?? inherited.strict,
    clock: given.clock ?? inherited.clock,
  }
}
