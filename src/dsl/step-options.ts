import { DURATION } from '../shared/duration.js'
import { ANYTHING, NAME, type OptionRule, type OptionRules, oneOf } from '../shared/options.js'
import { PARAMS } from './params.js'
import { CACHE, RETRY } from './policies.js'

export interface StepOptions {
  readonly name?: string
  readonly action?: string
  readonly as?: string
  readonly params?: unknown
  readonly rollback?: unknown
  readonly rollbackOn?: unknown
  readonly timeout?: unknown
  readonly retry?: unknown
  readonly cache?: unknown
  readonly recover?: unknown
  readonly provide?: unknown
  readonly onFailure?: unknown
  readonly onCancel?: unknown
  readonly onTerminate?: unknown
  /** Set by `.each`: the keys that it collects from the step. */
  readonly collected?: readonly string[]
}

/** The options of any place in a chain, whatever runs there. */
export const PLACE_OPTIONS: OptionRules = { name: NAME, onFailure: ANYTHING, onCancel: ANYTHING, onTerminate: ANYTHING }

export const KEY_LIST: OptionRule = { expected: 'a list of keys', test: Array.isArray }

export const STEP_OPTIONS: OptionRules = {
  ...PLACE_OPTIONS,
  action: NAME,
  as: NAME,
  params: PARAMS,
  rollback: ANYTHING,
  rollbackOn: oneOf('finish', 'start'),
  timeout: DURATION,
  retry: RETRY,
  cache: CACHE,
  recover: ANYTHING,
  provide: KEY_LIST,
}

/** A step that runs inside a verb, such as an arm or the body of a loop. The handlers stay with the verb. */
export function innerOptions({ onFailure, onCancel, onTerminate, ...rest }: StepOptions): StepOptions {
  return rest
}
