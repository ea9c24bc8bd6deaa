import { PLACE, type Place, planOf, type ResultFields } from '../interpreter/ports/fronts.js'
import { UsageError } from '../shared/errors.js'
import type { InteractorNode, Node } from '../tree/nodes.js'
import type { Outline } from './outline.js'

/** A result, as far as a diagram needs it. */
export type MarkedRun = Pick<ResultFields<unknown>, 'status' | 'stuck'>

export interface Mark {
  readonly part: Outline
  readonly note: string
  /** The Mermaid style of the part. */
  readonly style: string
}

const UNDER_WAY = 'fill:#fff3bf,stroke:#b08900,stroke-width:3px,color:#000'
const STOPPED = 'fill:#ffe3e3,stroke:#c92a2a,stroke-width:3px,color:#000'
const DONE = 'fill:#d3f9d8,stroke:#2b8a3e,stroke-width:3px,color:#000'

const NOTES = {
  waiting: 'waiting here',
  running: 'running, last saved here',
  failure: 'failed here',
  cancelled: 'cancelled here',
  terminated: 'terminated here',
  success: 'succeeded',
} as const

/** The action that a run of this class is one of, and the run's place in it. */
export function placeOf(run: unknown, root: InteractorNode): [InteractorNode, readonly Node[]] {
  const { plan, steps }: Partial<Place> = Object(run)[PLACE] ?? {}
  const { create, name } = planOf(root)
  if (!steps || plan?.create !== create) {
    const problem = `\`run\` must be a result of ${name}, as findRun() or perform() gives it`
    throw new UsageError('bad_option', `toMermaid(): ${problem}${plan ? `, and this one is of ${plan.name}` : ''}.`)
  }
  return [plan === planOf(root) ? root : { ...root, name: `${name}.${plan.action}`, definition: () => plan }, steps]
}

export function markOf({ status, stuck }: MarkedRun, whole: Outline, steps: readonly Node[]): Mark {
  const part = steps.reduce((outer, step) => partFor(step, outer) ?? outer, whole)
  if (status === 'success') return { part: whole, note: NOTES.success, style: DONE }
  if (stuck) return { part, note: part === whole ? 'stuck' : 'stuck, last saved here', style: STOPPED }
  const isUnderWay = status === 'waiting' || status === 'running'
  const atStart = status === 'waiting' ? 'waiting to start' : NOTES[status].split(/,? /)[0]
  return { part, note: part === whole ? (atStart as string) : NOTES[status], style: isUnderWay ? UNDER_WAY : STOPPED }
}

/** It looks no deeper than the next steps, since a class that is used twice has the same steps in both places. */
function partFor(step: Node, { parts, handlers }: Outline): Outline | undefined {
  for (const part of [...parts, ...handlers.map(([, handler]) => handler)]) {
    const found = part.origin === step ? part : part.origin ? undefined : partFor(step, part)
    if (found) return found
  }
  return undefined
}
