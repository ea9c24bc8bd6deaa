import { privateCopy } from '../../context/copy.js'
import { BASE } from '../../context/errors.js'
import type { Declaration, Group } from '../../contract/declaration.js'
import { contractError, issueKey, unwrittenError } from '../../contract/issues.js'
import { UsageError } from '../../shared/errors.js'
import { isRecord } from '../../shared/values.js'
import { attempt, raise } from '../awaiting/settle.js'
import type { Routine, Work } from '../awaiting/work.js'
import { blame } from '../naming/blame.js'
import { noteDefault } from '../state/item-keys.js'
import type { Scope } from '../state/scope.js'

const PASS_ANOTHER = 'Pass a value that does.'

/** Fills in defaults and parses the inputs. */
export function* checkEntry(scope: Scope, declarations: readonly Declaration[]): Routine {
  const groups = new Set<Group>()
  for (const declaration of declarations) {
    const { key, mode, group } = declaration
    const given = mode === 'provide' ? undefined : scope.values.get(key)
    const accept = (value: unknown): undefined => {
      if (!Object.is(value, given)) acceptInput(scope, declaration, value)
    }
    yield attempt(
      scope,
      key,
      // Boxed, because a promise is a value like any other here.
      () => [given === undefined ? defaultOf(declaration) : given],
      ([value]) => (mode === 'provide' ? accept(value) : check(scope, declaration, value, PASS_ANOTHER, accept)),
    )
    if (scope.strand.outcome === 'exception') return
    if (group) groups.add(group)
  }
  for (const group of groups) {
    yield checkGroup(
      scope,
      group,
      declarations.filter((one) => one.group === group),
    )
    if (scope.strand.outcome === 'exception') return
  }
}

/** `members` lacks the keys that a subclass has declared again. */
function checkGroup(scope: Scope, { keys, check: whole }: Group, members: readonly Declaration[]): Work {
  const given = Object.fromEntries(
    keys.map((key) => [key, scope.values.get(key)]).filter(([, value]) => value !== undefined),
  )
  const accept = (parsed: unknown): undefined => {
    if (!isRecord(parsed) || Object.keys(parsed).some((key) => !keys.includes(key))) {
      const problem = `The schema of ${scope.interactor} gives other keys than it takes. Put it under a key of its own.`
      return void raise(scope, new UsageError('bad_contract', problem))
    }
    for (const one of members) if (!Object.is(parsed[one.key], given[one.key])) acceptInput(scope, one, parsed[one.key])
  }
  return check(scope, { key: '', check: whole, onViolation: members[0]?.onViolation }, given, PASS_ANOTHER, accept)
}

export function acceptInput(scope: Scope, { key, mode }: Declaration, value: unknown): void {
  const isItemsDefault = scope.inherited.item && mode === 'mutate' && !scope.values.find(key)
  if (isItemsDefault) noteDefault(scope, key, value)
  if (mode !== 'receive') return void scope.values.set(key, value)
  // Only the root shares what it parsed. Others get a layer, so that outer steps still see the original.
  if (scope.parent?.invocation && scope.values === scope.parent.values) scope.values = scope.values.fork()
  scope.values.seed(key, value)
}

/** Checks the outputs, and leaves them as they are. */
export function* checkExit(scope: Scope, declarations: readonly Declaration[]): Routine {
  for (const declaration of declarations) {
    const { key, mode, optional } = declaration
    const slot = scope.values.find(key)
    const isUnwritten = mode === 'provide' && !(slot && slot.version > scope.since)
    if (isUnwritten && optional) continue
    if (isUnwritten && scope.isStrict) return raise(scope, unwrittenError(scope.interactor, key))
    yield check(scope, declaration, slot?.value, 'Set one that does before it succeeds.')
    if (scope.strand.outcome === 'exception') return
  }
}

function defaultOf({ default: fallback }: Declaration): unknown {
  return typeof fallback === 'function' ? fallback() : privateCopy(fallback)
}

export function check(
  scope: Scope,
  { key, check, onViolation, optional }: Omit<Declaration, 'mode'>,
  value: unknown,
  advice: string,
  accept?: (parsed: unknown) => undefined,
): Work {
  if (!check || (optional && value === undefined)) return accept?.(value)
  const { strand } = scope
  return attempt(
    scope,
    `the contract of ${key || 'the params'}`,
    () => check(value, scope.run.crash !== undefined),
    (verdict) => {
      if (!verdict.issues) return accept?.(verdict.value)
      if (onViolation !== 'fail')
        return raise(scope, contractError(scope.interactor, key, value, verdict.issues, advice))
      for (const issue of verdict.issues)
        strand.errors.push({ key: issueKey(key, issue) || BASE, message: issue.message })
      strand.invalid = true
      strand.stop('failure')
      return blame(scope)
    },
  )
}
