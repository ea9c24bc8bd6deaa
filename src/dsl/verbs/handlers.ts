import { DURATION } from '../../shared/duration.js'
import { checkOptions, NAME, type OptionRules } from '../../shared/options.js'
import { isClassLike, typeName } from '../../shared/values.js'
import { type ErrorClass, node } from '../../tree/nodes.js'
import { toCallable } from '../code.js'
import { PARAMS } from '../params.js'
import { isErrorClass, RETRY } from '../policies.js'
import { type Edit, partsOf } from '../recipe.js'
import { refuse, type Site } from '../site.js'
import type { StepOptions } from '../step-options.js'
import { toHandler } from '../steps.js'

const HANDLER_OPTIONS: OptionRules = { name: NAME, action: NAME, params: PARAMS, timeout: DURATION, retry: RETRY }

export function failure(site: Site, step: unknown, options: StepOptions = {}): Edit {
  checkOptions(site.where, options, HANDLER_OPTIONS)
  const handler = toHandler(site, step, options)
  return ({ failures }) => failures.push(handler)
}

export function failureOf(site: Site, name: unknown, step: unknown, options: StepOptions = {}): Edit {
  checkOptions(site.where, options, HANDLER_OPTIONS)
  const names = partsOf(site.recipe).steps.map((known) => known.name)
  if (!names.includes(name as string)) {
    refuse(
      site,
      'unknown_step',
      `no earlier step is named \`${String(name)}\`. The steps are: ${names.join(', ') || 'none'}.`,
    )
  }
  const onFailure = toHandler(site, step, options)
  return (parts) => {
    parts.steps = parts.steps.map((known) => (known.name === name ? node({ ...known, onFailure }) : known))
  }
}

export function rescueFrom(site: Site, ...args: unknown[]): Edit {
  const last = args.pop()
  if (isErrorClass(last)) {
    refuse(site, 'bad_argument', 'the handler is missing. Put `(error, context, flow) => …` after the error classes.')
  }
  for (const errorClass of args) {
    if (typeof errorClass === 'function' && !isPredicate(errorClass)) continue
    const hint = errorClass === undefined ? ' An import cycle is the usual cause.' : ''
    refuse(site, 'bad_argument', `error classes go before the handler, not ${typeName(errorClass)}.${hint}`)
  }
  const handler = toCallable(site, last, 'the handler is a function or the name of a method')
  const rescue = Object.freeze({ classes: Object.freeze(args as ErrorClass[]), handler })
  return ({ rescues }) => rescues.push(rescue)
}

/** `function isBusy(error) {…}` has a prototype like an old-style class, but no error is ever an instance of it. */
function isPredicate(code: { name: string; prototype?: object }): boolean {
  return !code.prototype || (!isClassLike(code) && !/^[A-Z]/.test(code.name))
}
