import { isFlow, type RunOptions } from '../interpreter/ports/dsl.js'
import { DURATION } from '../shared/duration.js'
import { UsageError } from '../shared/errors.js'
import { BOOLEAN, COUNT, checkOptions, NAME, OBJECT, type OptionRules, oneOf } from '../shared/options.js'
import { extended } from '../shared/values.js'
import { REPLACEMENTS, type Replacements, StandIns } from './replace.js'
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
  parent: { expected: 'the `flow` of a step', test: isFlow },
}

export const RESUME_OPTIONS: OptionRules = { ...RUN_OPTIONS, deliveryId: NAME }

/** The options of `performSync` and `performOrThrow`. */
export const PICKING_OPTIONS: OptionRules = { ...PERFORM_OPTIONS, action: NAME }

export const LATER_OPTIONS: OptionRules = {
  uid: NAME,
  action: NAME,
  clock: CLOCK,
  store: STORE,
  delay: {
    expected: `a Date, ${DURATION.expected}`,
    test: (value) => (value instanceof Date ? !Number.isNaN(value.getTime()) : DURATION.test(value)),
  },
}

/** The options of the calls that take a uid. */
export const REACHING_OPTIONS = {
  find: { ...RUN_OPTIONS, wait: DURATION },
  cancel: RUN_OPTIONS,
  retry: { ...RUN_OPTIONS, restart: BOOLEAN, settled: BOOLEAN },
} as const

export const LIST_OPTIONS: OptionRules = {
  status: oneOf('waiting', 'running', 'success', 'failure', 'cancelled', 'terminated'),
  attention: BOOLEAN,
  limit: COUNT,
  cursor: NAME,
  store: STORE,
}

type Options = RunOptions & { readonly action?: string }

export function toOptions(name: string, options: unknown, rules: OptionRules): Options {
  // `inputs.map(Checkout.perform)` passes an index here.
  if (options === undefined || typeof options === 'number') return NO_OPTIONS
  checkOptions(name, options, rules, UsageError)
  const { replace } = options as { replace?: Replacements }
  return extended(options as Options, { replace: replace?.length ? new StandIns(replace) : undefined })
}
