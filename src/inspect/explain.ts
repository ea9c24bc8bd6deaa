import type { Declaration } from '../contract/declaration.js'
import { planOf } from '../interpreter/ports/fronts.js'
import { type Outline, outline, rootOf, type Subject } from './outline.js'
import { drawTree, type Line, oneLine } from './text.js'

/**
 * Describes an interactor or an action in text: its `static description`, its declarations and its steps.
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
  return [...[title, ...keys].map(oneLine), ...drawTree(toLine(outline(root)))].join('\n')
}

function describeKey({ mode, key, default: fallback, description }: Declaration): string {
  return `${mode} ${key}${fallback === undefined ? '' : ' (has a default)'}${description ? `: ${description}` : ''}`
}

function toLine({ shape, label, notes, parts, handlers }: Outline, prefix = ''): Line {
  const below = [
    ...parts.map((part, index) => toLine(part, shape === 'branch' && index > 0 ? 'otherwise: ' : '')),
    ...handlers.map(([occasion, handler]) => toLine(handler, `${occasion}: `)),
  ]
  return { text: prefix + label + (notes.length > 0 ? ` (${notes.join(', ')})` : ''), below }
}
