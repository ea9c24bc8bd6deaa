import type { RunOptions } from '../interpreter/ports/dsl.js'
import { UsageError } from '../shared/errors.js'
import { BOOLEAN, checkOptions, NAME, OBJECT, type OptionRules } from '../shared/options.js'
import { extended } from '../shared/values.js'
import { REPLACEMENTS, type Replacements, toReplacer } from './replace.js'
import { CLOCK, STORE } from './settings.js'

const NO_OPTIONS: RunOptions = Object.freeze({})

/** The options of every call that runs steps. */
export const RUN_OPTIONS: OptionRules = {
  env: OBJECT,
  trace: BOOLEAN,
  replace: REPLACEMENTS,
  clock: CLOCK,
  store: STORE,
}

export const PERFORM_OPTIONS: OptionRules = {
  ...RUN_OPTIONS,
  signal: { expected: 'an AbortSignal', test: (value) => typeof Object(value).addEventListener === 'function' },
  uid: NAME,
}

export const RESUME_OPTIONS: OptionRules = { ...RUN_OPTIONS, deliveryId: NAME }

/** The options of `performSync` and `performOrThrow`. */
export const PICKING_OPTIONS: OptionRules = { ...PERFORM_OPTIONS, action: NAME }

type Options = RunOptions & { readonly action?: string }

export function toOptions(name: string, options: unknown, rules: OptionRules): Options {
  // `inputs.map(Checkout.perform)` passes an index here.
  if (options === undefined || typeof options === 'number') return NO_OPTIONS
  checkOptions(name, options, rules, UsageError)
  const { replace } = options as { replace?: Replacements }
  return extended(options as Options, { replace: replace?.length ? toReplacer(replace) : undefined })
}
