import { DefinitionError, type NiError } from './errors.js'
import { isObject, isRecord, typeName } from './values.js'

/** What an option must be: the words for a message, and the test. */
export interface OptionRule {
  readonly expected: string
  readonly test: (value: unknown) => boolean
}
export type OptionRules = Readonly<Record<string, OptionRule>>

export const ANYTHING: OptionRule = { expected: 'anything', test: () => true }
export const BOOLEAN: OptionRule = { expected: 'true or false', test: (value) => typeof value === 'boolean' }
export const FUNCTION: OptionRule = { expected: 'a function', test: (value) => typeof value === 'function' }
export const NAME: OptionRule = {
  expected: 'a non-empty string',
  test: (value) => typeof value === 'string' && value !== '',
}
export const OBJECT: OptionRule = { expected: 'an object', test: isObject }
export const RECORD: OptionRule = { expected: 'an object', test: isRecord }
export const COUNT: OptionRule = {
  expected: 'a whole number, 1 or more',
  test: (value) => (Number.isInteger(value) || value === Infinity) && (value as number) > 0,
}

export function oneOf(...choices: readonly string[]): OptionRule {
  return { expected: choices.map((one) => `'${one}'`).join(' or '), test: (value) => choices.includes(value as string) }
}

/** Refuses unknown options and wrong values. An option that is `undefined` counts as left out. */
export function checkOptions(
  where: string,
  options: unknown,
  rules: OptionRules,
  Refusal: new (code: string, message: string) => NiError = DefinitionError,
): void {
  const refuse = (problem: string): never => {
    throw new Refusal('bad_option', `${where}: ${problem}.`)
  }
  if (!isRecord(options)) refuse(`the options must be an object, not ${typeName(options)}`)
  for (const [name, value] of Object.entries(options as object)) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined
    if (!rule) refuse(`there is no option \`${name}\`. Use one of: ${Object.keys(rules).join(', ')}`)
    else if (value !== undefined && !rule.test(value)) refuse(`\`${name}\` must be ${rule.expected}`)
  }
}
