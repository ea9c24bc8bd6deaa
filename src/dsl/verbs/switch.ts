import { checkKey } from '../../contract/declaration.js'
import { ANYTHING, checkOptions, NAME } from '../../shared/options.js'
import { isRecord, typeName } from '../../shared/values.js'
import { type CodeNode, node, type StepNode, type UserFunction } from '../../tree/nodes.js'
import { toCallable } from '../code.js'
import { append, type Edit } from '../recipe.js'
import { refuse, type Site, within } from '../site.js'
import { KEY_LIST, PLACE_OPTIONS, type StepOptions } from '../step-options.js'
import { decorated, named, toStep } from '../steps.js'
import { explainerFor, looksLikeBlock } from './switch-cases.js'

export function switchOn(
  site: Site,
  by: unknown,
  cases: unknown,
  options: StepOptions & { otherwise?: unknown } = {},
): Edit {
  checkOptions(site.where, options, { otherwise: ANYTHING, as: NAME, provide: KEY_LIST, ...PLACE_OPTIONS })
  if (!isRecord(cases)) refuse(site, 'bad_argument', `the cases are an object of steps, not ${typeName(cases)}.`)
  const select =
    typeof by === 'string' ? reading(checkKey(site.where, by)) : toCallable(site, by, 'it takes a key or a function')
  const given = [
    ...Object.entries(cases),
    ...('otherwise' in options ? [['otherwise', options.otherwise] as const] : []),
  ]
  const arms = given.map(([value, step]) =>
    toArm(within(site, value), value, step, { as: options.as, provide: options.provide }),
  )
  const explainers = given.map(([value, step]) => explainerFor(step, within(site, value)))
  const name = options.name ?? (select.name === 'anonymous' ? 'switch' : `switch ${select.name}`)
  return append(
    named(site, name, node({ kind: 'switch', select, values: Object.keys(cases), arms, explainers }), options),
  )
}

function reading(key: string): CodeNode {
  return node({
    kind: 'function',
    name: key,
    run: ((context: Record<string, unknown>) => context[key]) as UserFunction,
  })
}

function toArm(site: Site, value: string, step: unknown, options: StepOptions): StepNode {
  if (isRecord(step)) {
    checkOptions(site.where, step, { block: ANYTHING })
    return decorated(site, value, site.block(step.block), options)
  }
  return looksLikeBlock(step, site) ? decorated(site, value, site.block(step), options) : toStep(site, step, options)
}
