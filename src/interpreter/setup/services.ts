import { UsageError } from '../../shared/errors.js'
import type { InteractorNode, Node } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import { type Plan, planOf } from './plan.js'

/** Throws if a class in the tree depends on a service that neither `env` nor a `configure` around that class gives. */
export function requireServices(root: InteractorNode, env: object | undefined): void {
  const plan = planOf(root)
  plan.needs ??= needsIn(root)
  for (const [service, interactor, isConfigured] of plan.needs) {
    // An `undefined` in the call's env would lie over the configured value.
    if (gives(env, service) || (isConfigured && !(env && service in env))) continue
    const advice = `Pass it in \`env\`, to the call or the worker, or give it to configure({ env }).`
    throw new UsageError('missing_service', `${interactor} depends on the service \`${service}\`. ${advice}`)
  }
}

function needsIn(root: InteractorNode): NonNullable<Plan['needs']> {
  const plansIn = (nodes: Node[]): Plan[] => nodes.flatMap((node) => (node.kind === 'interactor' ? planOf(node) : []))
  const all = plansIn(nodesOf(root, () => true))
  const services = new Map(all.flatMap(({ services, name }) => services.map((service) => [service, name])))
  return [...services].map(([service, name]) => {
    const lacks = (plan: Plan): boolean => !gives(plan.settings.env, service)
    const reached = plansIn(nodesOf(root, (node) => lacks(planOf(node))))
    const needy = reached.find((plan) => plan.services.includes(service) && lacks(plan))
    return [service, needy?.name ?? name, !needy]
  })
}

/** A getter may be lazy, and is not called. */
function gives(env: object | undefined, service: string): boolean {
  const own = env && Object.getOwnPropertyDescriptor(env, service)
  return own ? own.get !== undefined || own.value !== undefined : env !== undefined && service in env
}
