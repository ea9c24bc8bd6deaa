import { checkKey } from '../../contract/declaration.js'
import { ANYTHING, checkOptions, NAME } from '../../shared/options.js'
import { type BranchNode, node, type StepNode } from '../../tree/nodes.js'
import { toCallable } from '../code.js'
import { append, type Edit } from '../recipe.js'
import { refuse, type Site } from '../site.js'
import { innerOptions, STEP_OPTIONS, type StepOptions } from '../step-options.js'
import { decorated, named, toStep } from '../steps.js'

interface BranchOptions extends StepOptions {
  readonly when?: unknown
  readonly whenMissing?: string
  readonly otherwise?: unknown
}

export function branch(site: Site, step: unknown, options: BranchOptions = {}, block?: unknown): Edit {
  checkOptions(site.where, options, { when: ANYTHING, whenMissing: NAME, otherwise: ANYTHING, ...STEP_OPTIONS })
  const when = conditionOf(site, options)
  const armOptions = innerOptions(options)
  const body = block === undefined ? toStep(site, step, armOptions) : blockArm(site, step, block, armOptions)
  const otherwise = 'otherwise' in options ? toStep(site, options.otherwise, { as: options.as }) : undefined
  return append(named(site, body.name, node({ kind: 'branch', when, body, otherwise }), options))
}

function conditionOf(site: Site, { when, whenMissing }: BranchOptions): BranchNode['when'] {
  if (whenMissing !== undefined) {
    if (when !== undefined) refuse(site, 'bad_option', 'give either `when` or `whenMissing`.')
    return checkKey(site.where, whenMissing)
  }
  if (when === undefined)
    refuse(site, 'no_condition', 'a branch needs `{ when: (context) => … }` or `{ whenMissing: key }`.')
  return toCallable(site, when, '`when` is a function or the name of a method')
}

function blockArm(site: Site, id: unknown, block: unknown, options: StepOptions): StepNode {
  if (typeof id !== 'string' || id === '') refuse(site, 'bad_argument', 'with a block, the first argument is a name.')
  if (options.action !== undefined) refuse(site, 'bad_option', '`action` picks an action of a class, not of a block.')
  if (options.params !== undefined)
    refuse(site, 'bad_option', '`params` is for one step. Give it to those in the block.')
  return decorated(site, options.name ?? id, site.block(block), options)
}
