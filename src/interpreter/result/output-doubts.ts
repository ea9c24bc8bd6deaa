// What the steps of a flow are able to do to one of its outputs, for when the run has no record of it.
import type { Declaration } from '../../contract/declaration.js'
import type { Node } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import { type Plan, planOf } from '../setup/plan.js'

interface Reach {
  /** Some class takes a value `raw`. It may be any output, under another name or inside another value. */
  readonly takesRaw: boolean
  /** By key, the schemas whose answer may take the place of its value. */
  readonly parsers: ReadonlyMap<string, ReadonlySet<object>>
}

const known = new WeakMap<Plan, Reach>()

export function takesRaw(plan: Plan): boolean {
  return reachOf(plan).takesRaw
}

/** Whether a step may leave the key as the output's own schema has parsed it. */
export function mayBeParsed(plan: Plan, { key, schema }: Declaration): boolean {
  return schema !== undefined && reachOf(plan).parsers.get(key)?.has(schema) === true
}

/** Whether the run may succeed with nothing under the key but a caller's param that a step has parsed. */
export function mayBeParsedParam(plan: Plan, { key, optional, default: fallback }: Declaration): boolean {
  return optional === true && fallback === undefined && !plan.dropsParams && reachOf(plan).parsers.has(key)
}

function reachOf(plan: Plan): Reach {
  const reach = known.get(plan) ?? survey(plan)
  known.set(plan, reach)
  return reach
}

function survey(plan: Plan): Reach {
  const nodes = nodesOf(plan.body, () => true)
  const parsers = new Map<string, Set<object>>()
  const add = (key: string, schemas: Iterable<object>): unknown =>
    parsers.set(key, new Set([...(parsers.get(key) ?? []), ...schemas]))
  for (const node of nodes) {
    for (const { key, mode, schema, group } of declarationsOf(node)) {
      const parser = schema ?? group?.schema
      if (parser && (mode === 'mutate' || node.kind === 'wait')) add(key, [parser])
    }
  }
  // Innermost first, since one `.isolate` may bring out what another has.
  for (const node of nodes.reverse()) {
    for (const [inner, outer] of node.kind === 'isolate' ? node.provide : []) {
      const schemas = parsers.get(inner)
      if (schemas) add(outer, schemas)
    }
  }
  const declared = [...(plan.declarations?.values() ?? []), ...nodes.flatMap(declarationsOf)]
  return { takesRaw: declared.some(({ raw }) => raw), parsers }
}

export function declarationsOf(node: Node): Declaration[] {
  if (node.kind === 'wait') return [...node.provide.values()] as Declaration[]
  return node.kind === 'interactor' ? [...(planOf(node).declarations?.values() ?? [])] : []
}
