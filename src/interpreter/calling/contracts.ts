import { privateCopy } from '../../context/copy.js'
import type { Declaration } from '../../contract/declaration.js'
import { contractError, issueKey } from '../../contract/issues.js'
import { attempt } from '../awaiting/settle.js'
import type { Routine, Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'

/** Fills in defaults and parses the inputs. */
export function* checkEntry(scope: Scope, declarations: readonly Declaration[]): Routine {
  for (const declaration of declarations) {
    const { key, mode } = declaration
    const given = mode === 'provide' ? undefined : scope.values.get(key)
    const accept = (value: unknown): undefined => {
      if (!Object.is(value, given)) acceptInput(scope, declaration, value)
    }
    yield attempt(
      scope,
      key,
      // Boxed, because a promise is a value like any other here.
      () => [given === undefined ? defaultOf(declaration) : given],
      ([value]) =>
        mode === 'provide' ? accept(value) : check(scope, declaration, value, 'Pass a value that does.', accept),
    )
    if (scope.strand.outcome === 'exception') return
  }
}

export function acceptInput(scope: Scope, { key, mode }: Declaration, value: unknown): void {
  if (mode !== 'receive') return void scope.values.set(key, value)
  // Only the root shares what it parsed. Others get a layer, so that outer steps still see the original.
  if (scope.parent?.invocation && scope.values === scope.parent.values) scope.values = scope.values.fork()
  scope.values.seed(key, value)
}

/** Checks the outputs, and leaves them as they are. */
export function* checkExit(scope: Scope, declarations: readonly Declaration[]): Routine {
  for (const declaration of declarations) {
    yield check(scope, declaration, scope.values.get(declaration.key), 'Set one that does before it succeeds.')
    if (scope.strand.outcome === 'exception') return
  }
}

function defaultOf({ default: fallback }: Declaration): unknown {
  return typeof fallback === 'function' ? fallback() : privateCopy(fallback)
}

function check(
  scope: Scope,
  { key, check, onViolation }: Declaration,
  value: unknown,
  advice: string,
  accept?: (parsed: unknown) => undefined,
): Work {
  if (!check) return accept?.(value)
  const { strand } = scope
  return attempt(
    scope,
    `the contract of ${key}`,
    () => check(value, scope.run.crash !== undefined),
    (verdict) => {
      if (!verdict.issues) return accept?.(verdict.value)
      if (onViolation !== 'fail')
        return void strand.throw(contractError(scope.interactor, key, value, verdict.issues, advice))
      for (const issue of verdict.issues) strand.errors.push({ key: issueKey(key, issue), message: issue.message })
      strand.invalid = true
      return void strand.stop('failure')
    },
  )
}
