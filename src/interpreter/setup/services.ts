import { UsageError } from '../../shared/errors.js'
import type { InteractorNode, Node } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import { type Plan, planOf } from './plan.js'

/** Throws if a class in the tree depends on a service that neither `env` nor a `configure` around that class gives. */
export function requireServices(root: InteractorNode, env: object | undefined): void {
  const plan = planOf(root)
  plan.unmet ??= unmetIn(root)
  for (const [service, interactor] of plan.unmet) {
    if (gives(env, service)) continue
    const advice = `Pass it in \`env\`, to the call or the worker, or give it to configure({ env }).`
    throw new UsageError('missing_service', `${interactor} depends on the service \`${service}\`. ${advice}`)
  }
}

function unmetIn(root: InteractorNode): NonNullable<Plan['unmet']> {
  const plansIn = (nodes: Node[]): Plan[] => nodes.flatMap((node) => (node.kind === 'interactor' ? planOf(node) : []))
  const services = new Set(plansIn(nodesOf(root, () => true)).flatMap((plan) => plan.services))
  return [...services].flatMap((service) => {
    const lacks = (plan: Plan): boolean => !gives(plan.settings.env, service)
    const reached = plansIn(nodesOf(root, (node) => lacks(planOf(node))))
    const needy = reached.find((plan) => plan.services.includes(service) && lacks(plan))
    return needy ? [[service, needy.name] as const] : []
  })
}

/** A getter may be lazy, and is not called. */
function gives(env: object | undefined, service: string): boolean {
  const own = env && Object.getOwnPropertyDescriptor(env, service)
  return own ? own.get !== undefined || own.value !== undefined : env !== undefined && service in env
}
