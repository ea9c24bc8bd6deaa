import { UsageError } from '../shared/errors.js'
import { ANYTHING, checkOptions } from '../shared/options.js'
import type { InteractorNode } from '../tree/nodes.js'
import { type Outline, outline, RECOVER, rootOf, type Subject } from './outline.js'
import { type Mark, type MarkedRun, markOf, placeOf } from './run-mark.js'
import { oneLine } from './text.js'

/** An arrow that has left a node, and waits for the next one. */
type Exit = readonly [from: string, arrow: string]

/**
 * Draws an interactor or an action as a Mermaid flowchart. With `run`, it marks where that result stands or has stopped.
 *
 * @example
 * class Publish extends Interactor {
 *   static perform = this.action(() => {}, { name: 'render' }).then(() => {}, { name: 'upload' })
 * }
 * console.log(toMermaid(Publish))
 */
export function toMermaid(subject: Subject, options?: { readonly run?: MarkedRun | undefined } | number): string {
  const root = rootOf('toMermaid', subject)
  // `classes.map(toMermaid)` passes an index here.
  const given = typeof options === 'number' ? {} : (options ?? {})
  checkOptions('toMermaid()', given, { run: ANYTHING }, UsageError)
  if (given.run === undefined) return chartOf([root])
  const [action, steps] = placeOf(given.run, root)
  const whole = outline(action)
  return draw([whole], markOf(given.run, whole, steps))
}

export function chartOf(roots: readonly InteractorNode[]): string {
  return draw(roots.map((root) => outline(root)))
}

function draw(outlines: readonly Outline[], mark?: Mark): string {
  const chart = new Chart(mark)
  for (const one of outlines) chart.draw(one, [])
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

  constructor(private readonly mark: Mark | undefined) {}

  /** Draws a part after `entries`, and returns the ways out of it. */
  draw(given: Outline, entries: readonly Exit[]): readonly Exit[] {
    const id = `n${this.count++}`
    const mark = this.mark?.part === given ? this.mark : undefined
    const part = mark ? { ...given, notes: [...given.notes, mark.note] } : given
    if (mark) this.edges.push(`  style ${id} ${mark.style}`)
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
