import type { InteractorNode } from '../tree/nodes.js'
import { type Outline, outline, RECOVER, rootOf, type Subject } from './outline.js'
import { oneLine } from './text.js'

/** An arrow that has left a node, and waits for the next one. */
type Exit = readonly [from: string, arrow: string]

/**
 * Draws an interactor or an action as a Mermaid flowchart.
 *
 * @example
 * class Publish extends Interactor {
 *   static perform = this.action(() => {}, { name: 'render' }).then(() => {}, { name: 'upload' })
 * }
 * console.log(toMermaid(Publish))
 */
export function toMermaid(subject: Subject): string {
  return chartOf([rootOf('toMermaid', subject)])
}

export function chartOf(roots: readonly InteractorNode[]): string {
  const chart = new Chart()
  for (const root of roots) chart.draw(outline(root), [])
  return ['flowchart TD', ...chart.nodes, ...chart.edges].join('\n')
}

/** Mermaid reads quotes, HTML, Markdown and icons in a label. As character codes they are all plain text. */
function escaped(text: string): string {
  const special = /[^\p{L}\p{M}\p{N} ,._]|(?<![\p{L}])[._]|[._](?![\p{L}\p{N}])/gu
  return (
    oneLine(text)
      .trim()
      .replace(special, (character) => `#${character.codePointAt(0)};`) || '#32;'
  )
}

const BRACKETS = {
  step: ['[', ']'],
  end: ['([', '])'],
  branch: ['{', '}'],
  switch: ['{', '}'],
  wait: ['{{', '}}'],
} as const

class Chart {
  readonly nodes: string[] = []
  /** Kept apart, since an edge inside a subgraph would pull both its ends in. */
  readonly edges: string[] = []
  private count = 0
  private indent = '  '

  /** Draws a part after `entries`, and returns the ways out of it. */
  draw(part: Outline, entries: readonly Exit[]): readonly Exit[] {
    const id = `n${this.count++}`
    const exits =
      part.shape in BRACKETS || part.parts.length === 0 ? this.single(id, part, entries) : this.group(id, part, entries)
    const recovered = part.handlers.flatMap(([occasion, handler]) => {
      const onward = this.draw(handler, [[id, `-.->|"${escaped(occasion)}"|`]])
      return occasion.startsWith(RECOVER) ? onward : []
    })
    return [...exits, ...recovered]
  }

  private single(
    id: string,
    { shape, label, notes, parts, cases }: Outline,
    entries: readonly Exit[],
  ): readonly Exit[] {
    const [open, close] = BRACKETS[shape as keyof typeof BRACKETS] ?? BRACKETS.step
    this.nodes.push(`${this.indent}${id}${open}"${[label, ...notes].map(escaped).join('<br>')}"${close}`)
    for (const [from, arrow] of entries) this.edges.push(`  ${from} ${arrow} ${id}`)
    if (cases) return parts.flatMap((arm, index) => this.draw(arm, [[id, `-->|"${escaped(cases[index] ?? '')}"|`]]))
    if (shape !== 'branch') return shape === 'end' ? [] : [[id, '-->']]
    const [yes, no] = parts as [Outline, Outline?]
    const refused: Exit[] = [[id, '-->|no|']]
    return [...this.draw(yes, [[id, '-->|yes|']]), ...(no ? this.draw(no, refused) : refused)]
  }

  private group(id: string, { shape, label, notes, parts }: Outline, entries: readonly Exit[]): readonly Exit[] {
    const { indent } = this
    this.nodes.push(`${indent}subgraph ${id}["${[label, ...notes].map(escaped).join(', ')}"]`)
    this.indent += '  '
    const starts = shape === 'background' ? entries.map(([from]): Exit => [from, '-.->']) : entries
    const exits =
      shape === 'parallel'
        ? parts.flatMap((arm) => this.draw(arm, starts))
        : parts.reduce((last, part) => this.draw(part, last), starts)
    this.indent = indent
    this.nodes.push(`${indent}end`)
    return shape === 'background' ? entries : exits
  }
}
