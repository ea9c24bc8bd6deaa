import { BASE, type ErrorDetail, ErrorList, type Errors } from '../context/errors.js'
import { PERFORM_OPTIONS } from '../dsl/call-options.js'
import type { CallEnv, PerformOptions } from '../dsl/types/result.js'
import { admit, planOf, valuesOf } from '../interpreter/ports/fronts.js'
import type { OptionRules } from '../shared/options.js'
import { faultsOf } from './params.js'
import { Rehearsal } from './rehearsal.js'
import { type ActionName, type ActionOption, type Picked, rootOf, type Subject } from './subject.js'

const OPTIONS = { env: PERFORM_OPTIONS.env, signal: PERFORM_OPTIONS.signal } as OptionRules

/**
 * What `validate` finds.
 *
 * @example
 * const summary = ({ valid, errors }: Validation) => (valid ? 'fine' : errors.fullMessages.join('; '))
 */
export interface Validation {
  readonly valid: boolean
  readonly errors: Errors & { readonly details: ErrorDetail[] }
}

/**
 * Says whether an interactor would take these params. It runs the contracts, `beforeAction` and `validate()`, and nothing
 * else. Bad input is never an exception.
 *
 * @example
 * class Greet extends Interactor.receive('name', present<string>()) {
 *   perform() {}
 * }
 * const { valid, errors } = await validate(Greet, { name: ' ' })
 * console.log(valid, errors.fullMessages)
 */
export async function validate<Class extends Subject, const Name extends ActionName<Class> | 'perform' = 'perform'>(
  interactor: Class,
  params: unknown = {},
  options?: ActionOption<Name> & Pick<PerformOptions<CallEnv<Picked<Class, Name>>>, 'env' | 'signal'>,
): Promise<Validation> {
  const root = rootOf('validate', interactor, options, OPTIONS)
  const faults = faultsOf(planOf(root), params).map(({ key = BASE, message }) => ({ key, message }))
  if (faults.length > 0) return { valid: false, errors: new ErrorList(faults) }
  const { entrance } = new Rehearsal(root, 'with hooks')
  const { env, signal } = options ?? {}
  const { success, errors } = await admit(entrance, valuesOf(root, params), { env, signal })
  return { valid: success, errors: errors as ErrorList }
}
