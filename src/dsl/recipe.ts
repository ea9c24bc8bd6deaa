import { type ChainNode, node, type Rescue, type StepNode } from '../tree/nodes.js'
import type { PlainClass } from './classes.js'

/** Throws if the class lacks something that the chain needs. */
export type ClassCheck = (owner: PlainClass) => void

/** A chain while it is being put together. */
export interface Parts {
  steps: StepNode[]
  readonly failures: StepNode[]
  readonly rescues: Rescue[]
  /** Set by `.provide`. */
  picked: readonly string[] | undefined
}

export type Edit = (parts: Parts) => void

/** The verbs of a chain, last first. Chains share their beginnings, so each verb costs the same however long it is. */
export interface Recipe {
  readonly edit: Edit
  readonly previous: Recipe | undefined
  /** What this verb has left to check of the class that runs the chain. */
  readonly checks?: readonly ClassCheck[]
  /** At the start of a block, the chain that it is in. */
  readonly around?: Recipe | undefined
}

export function checksOf(recipe: Recipe | undefined): ClassCheck[] {
  const checks: ClassCheck[] = []
  for (let link = recipe; link; link = link.previous) checks.unshift(...(link.checks ?? []))
  return checks
}

export function partsOf(recipe: Recipe | undefined): Parts {
  const edits: Edit[] = []
  for (let link = recipe; link; link = link.previous) edits.push(link.edit)
  const parts: Parts = { steps: [], failures: [], rescues: [], picked: undefined }
  for (const edit of edits.reverse()) edit(parts)
  return parts
}

export function chainNode({ steps, failures, rescues }: Parts): ChainNode {
  return node({ kind: 'chain', steps, failures, rescues })
}

/** A chain of these steps, with no handlers. */
export function chainOf(steps: StepNode[]): ChainNode {
  return node({ kind: 'chain', steps, failures: [], rescues: [] })
}

export function append(step: StepNode): Edit {
  return ({ steps }) => steps.push(step)
}
