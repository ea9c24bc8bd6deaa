import { UsageError } from '../../shared/errors.js'
import type { InteractorNode, Node } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import { type Plan, planOf } from './plan.js'

type Walk = (root: Node, enters: (interactor: InteractorNode) => boolean) => Node[]

interface Given {
  readonly env?: object
  readonly replace?: { readonly nodesOf: Walk }
}

/** Throws if a class in the tree depends on a service that neither `env` nor a `configure` around that class gives. */
export function requireServices(root: InteractorNode, { env, replace }: Given): void {
  const plan = planOf(root)
  plan.needs ??= needsIn(root, nodesOf)
  const needs = replace ? needsIn(root, (from, enters) => replace.nodesOf(from, enters)) : plan.needs
  for (const [service, interactor, isConfigured] of needs) {
    // An `undefined` in the call's env would lie over the configured value.
    if (gives(env, service) || (isConfigured && !(env && service in env))) continue
    const advice = `Pass it in \`env\`, to the call or the worker, or give it to configure({ env }).`
    throw new UsageError('missing_service', `${interactor} depends on the service \`${service}\`. ${advice}`)
  }
}

function needsIn(root: InteractorNode, walk: Walk): NonNullable<Plan['needs']> {
  const plansIn = (nodes: Node[]): Plan[] => nodes.flatMap((node) => (node.kind === 'interactor' ? planOf(node) : []))
  const all = plansIn(walk(root, () => true))
  const services = new Map(all.flatMap(({ services, name }) => services.map((service) => [service, name])))
  return [...services].map(([service, name]) => {
    const lacks = (plan: Plan): boolean => !gives(plan.settings.env, service)
    const reached = plansIn(walk(root, (node) => lacks(planOf(node))))
    const needy = reached.find((plan) => plan.services.includes(service) && lacks(plan))
    return [service, needy?.name ?? name, !needy]
  })
}

/** A getter may be lazy, and is not called. */
function gives(env: object | undefined, service: string): boolean {
  const own = env && Object.getOwnPropertyDescriptor(env, service)
  return own ? own.get !== undefined || own.value !== undefined : env !== undefined && service in env
}
