import { signalName } from '../../dsl/classes.js'
import { type Member, planOf } from '../../interpreter/ports/durable.js'
import type { Definition, InteractorNode } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'

// A minifier gives a class another name in each build. Its `uniqueId` stays.

/** What the verbs put before the name of a class, to name a step after it. */
const PREFIXES = ['', 'repeat ', 'async ']

export function idOfClass(plan: Definition): string | undefined {
  return signalName((plan as ReturnType<typeof planOf>).create)
}

/** The name that a run knows a class by, given its names by id. */
export function nameOfClass(plan: Definition, names: ReadonlyMap<string, string> | undefined): string {
  const id = idOfClass(plan)
  return (id && names?.get(id)) ?? plan.name
}

export function idOfAction(node: InteractorNode): string | undefined {
  const plan = planOf(node)
  const id = idOfClass(plan)
  return id && plan.action !== 'perform' ? `${id}.${plan.action}` : id
}

export function idOfStep(member: Member): string | undefined {
  for (const node of member.kind === 'step' ? nodesOf(member.body) : []) {
    if (node.kind !== 'interactor') continue
    const prefix = PREFIXES.find((one) => member.name === one + node.name)
    if (prefix !== undefined) return idOfAction(node)?.replace(/^/, prefix)
  }
  return undefined
}

/** The id and the name of each class whose `rollback()` has keys that are made from its name. */
export function classesIn(root: InteractorNode): Map<string, string> {
  const plans = nodesOf(root, () => true).flatMap((node) => (node.kind === 'interactor' ? planOf(node) : []))
  return new Map(
    plans.flatMap((plan) => {
      const id = idOfClass(plan)
      return id && 'rollback' in plan.create.prototype ? [[id, plan.name]] : []
    }),
  )
}
