import { checkKey } from '../../contract/declaration.js'
import { ANYTHING, checkOptions, NAME } from '../../shared/options.js'
import { isRecord, typeName } from '../../shared/values.js'
import { type CodeNode, node, type StepNode, type UserFunction } from '../../tree/nodes.js'
import { toCallable } from '../code.js'
import { append, type Edit } from '../recipe.js'
import { refuse, type Site, within } from '../site.js'
import { decorated, KEY_LIST, named, PLACE_OPTIONS, type StepOptions, toStep } from '../steps.js'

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
  const name = options.name ?? (select.name === 'anonymous' ? 'switch' : `switch ${select.name}`)
  return append(named(site, name, node({ kind: 'switch', select, values: Object.keys(cases), arms }), options))
}

function reading(key: string): CodeNode {
  return node({
    kind: 'function',
    name: key,
    run: ((context: Record<string, unknown>) => context[key]) as UserFunction,
  })
}

function toArm(site: Site, value: string, step: unknown, options: StepOptions): StepNode {
  return isBlock(step, site) ? decorated(site, value, site.block(step), options) : toStep(site, step, options)
}

/**
 * A case may be an inline step or a block, and both are functions. To call a step here would run its effects, so the
 * source decides: a block's first use of its one parameter is to call a verb on it.
 */
function isBlock(step: unknown, { verbs }: Site): boolean {
  const source = typeof step === 'function' && step.length === 1 ? Function.prototype.toString.call(step) : ''
  const [head, parameter] = /^(?!async\b)(?:[\w$\s'"-]*\(\s*)?([\w$]+)\s*(?:\)|=>)/.exec(source) ?? []
  if (!head || !parameter) return false
  const code = source.slice(head.length).replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, '')
  const use = new RegExp(`(?<![\\w$.])${parameter.replaceAll('$', '\\$')}(?![\\w$])(?:\\s*\\.\\s*(\\w+)\\s*\\()?`)
  return verbs.includes(use.exec(code)?.[1] as string)
}
