import { FAILED } from '../state/failure.js'
import type { Scope } from '../state/scope.js'
import { pathOf } from './address.js'
import { addressOf, lineOf } from './locate.js'

const IN_STEP = '\n    in step '

export function pathTo(scope: Scope): string {
  return pathOf(scope.run.plan.name, addressOf(scope))
}

/** Notes where a strand has stopped, unless a step further in has done so. */
export function blame(scope: Scope): undefined {
  const { strand } = scope
  if (!strand.ok) strand.stoppedAt ??= lineOf(scope)
  if (strand.failure || (strand.outcome !== 'failure' && strand.outcome !== 'exception')) return
  const step = pathTo(scope)
  strand.failure = { code: FAILED, details: undefined, step }
  if (strand.outcome === 'exception') addToStack(strand.error, step)
}

function addToStack(error: unknown, step: string): void {
  try {
    const { stack } = error as Error
    if (typeof stack === 'string' && !stack.includes(IN_STEP))
      Reflect.set(error as Error, 'stack', stack + IN_STEP + step)
  } catch {
    // Anything can be thrown, and it must reach the caller as it is.
  }
}
