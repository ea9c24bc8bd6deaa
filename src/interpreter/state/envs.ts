import { overlay } from '../setup/env.js'
import type { Scope } from './scope.js'

/** What wrappers lend, over the services of the call, over those of each enclosing class, the outermost on top. */
export function envOf(scope: Scope): object | undefined {
  const services = unlentEnvOf(scope)
  return scope.inherited.lentEnvs?.reduce((env, lent) => overlay(lent.env, env), services) ?? services
}

export function unlentEnvOf(scope: Scope): object | undefined {
  return envsOfClasses(scope).reduce(overlay, scope.run.options.env)
}

/** The objects that make up that env, the one on top first. */
export function envLayersOf(scope: Scope): object[] {
  const lent = scope.inherited.lentEnvs?.map(({ env }) => env).reverse() ?? []
  return [...lent, scope.run.options.env, ...envsOfClasses(scope)].filter((env) => env !== undefined)
}

/** Outermost first. Classes with one base share its env, which is listed once. */
function envsOfClasses(scope: Scope): (object | undefined)[] {
  if (!scope.invocation) return [scope.run.plan.settings.env]
  const envs = new Set<object>()
  for (let at: Scope | undefined = scope; at?.invocation; at = at.parent) {
    const { env } = at.invocation.plan.settings
    if (!env) continue
    envs.delete(env)
    envs.add(env)
  }
  return [...envs].reverse()
}
