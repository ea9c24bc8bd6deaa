import type { Declaration } from '../contract/declaration.js'
import { type Plan, planOf } from '../interpreter/ports/fronts.js'
import { nodesOf } from '../tree/visit.js'
import { type Outline, outline, rootOf, type Subject } from './outline.js'
import { drawTree, type Line, oneLine } from './text.js'

/**
 * Describes an interactor or an action in text: its `static description`, its declarations, services, reasons and steps.
 *
 * @example
 * class Archive extends Interactor.receive('id') {
 *   static description = 'Hides a post'
 *   perform() {}
 * }
 * console.log(explain(Archive))
 */
export function explain(subject: Subject): string {
  const root = rootOf('explain', subject)
  const { create, declarations } = planOf(root)
  const description: unknown = Reflect.get(create, 'description')
  const title = typeof description === 'string' ? `${root.name}: ${description}` : root.name
  const keys = [...(declarations?.values() ?? [])].map(describeKey)
  const plans = nodesOf(root, () => true).flatMap((node) => (node.kind === 'interactor' ? planOf(node) : []))
  const needs = gathered('depends on', plans, (plan) => plan.services)
  const reasons = gathered('fails with', plans, (plan) => [...(plan.reasons?.keys() ?? [])])
  return [...[title, ...keys, ...needs, ...reasons].map(oneLine), ...drawTree(toLine(outline(root)))].join('\n')
}

/** A line for each name that any of the classes declares, with those that do. */
function gathered(title: string, plans: readonly Plan[], namesOf: (plan: Plan) => readonly string[]): string[] {
  return [...new Set(plans.flatMap(namesOf))].map((name) => {
    const owners = new Set(plans.filter((plan) => namesOf(plan).includes(name)).map((plan) => plan.name))
    return `${title} ${name} (in ${[...owners].join(', ')})`
  })
}

function describeKey({ mode, key, default: fallback, optional, description }: Declaration): string {
  const note = fallback !== undefined ? ' (has a default)' : optional ? ' (optional)' : ''
  return `${mode} ${key}${note}${description ? `: ${description}` : ''}`
}

function toLine({ shape, label, notes, parts, cases, handlers }: Outline, prefix = ''): Line {
  const below = [
    ...parts.map((part, index) =>
      toLine(part, cases ? `${cases[index]}: ` : shape === 'branch' && index > 0 ? 'otherwise: ' : ''),
    ),
    ...handlers.map(([occasion, handler]) => toLine(handler, `${occasion}: `)),
  ]
  return { text: prefix + label + (notes.length > 0 ? ` (${notes.join(', ')})` : ''), below }
}
