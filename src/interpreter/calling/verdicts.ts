import { BASE, toEntry } from '../../context/errors.js'
import { withMarksOf } from '../../context/origins.js'
import { withParse } from '../../context/parses.js'
import type { Parse, Slot } from '../../context/slots.js'
import type { Answer, Verdict } from '../../contract/check.js'
import type { Declaration } from '../../contract/declaration.js'
import { contractError, issueKey, type SchemaIssue } from '../../contract/issues.js'
import { attempt, raise } from '../awaiting/settle.js'
import type { Work } from '../awaiting/work.js'
import { blame } from '../naming/blame.js'
import { noteDefault } from '../state/missing-keys.js'
import type { Scope } from '../state/scope.js'

export const PASS_ANOTHER = 'Pass a value that does.'

/** What it takes to check a value. An object schema has `''` for its key. */
type Rule = Pick<Declaration, 'key' | 'check' | 'onViolation' | 'optional'>

/** Asks a contract, and gives `accept` what it parsed. */
export function check(
  scope: Scope,
  rule: Rule,
  value: unknown,
  advice: string,
  accept?: (parsed: unknown) => undefined,
): Work {
  const { key, check, optional } = rule
  if (!check || (optional && value === undefined)) return accept?.(value)
  let answer: Answer
  try {
    answer = check(value, scope.canWait)
  } catch (error) {
    return raise(scope, error)
  }
  const conclude = (verdict: Verdict): Work =>
    verdict.issues ? violate(scope, rule, value, verdict.issues, advice) : accept?.(verdict.value)
  if (!(answer instanceof Promise)) return conclude(answer)
  return attempt(scope, `the contract of ${key || 'the params'}`, () => answer, conclude)
}

function violate(
  scope: Scope,
  { key, onViolation }: Rule,
  value: unknown,
  issues: readonly SchemaIssue[],
  advice: string,
): Work {
  if (onViolation !== 'fail') return raise(scope, contractError(scope.interactor, key, value, issues, advice))
  const { strand } = scope
  for (const issue of issues) {
    const { message, code, original } = issue
    strand.errors.push(toEntry({ key: issueKey(key, issue) || BASE, message, code, issue: original }))
  }
  strand.invalid = true
  strand.stop('failure')
  return blame(scope)
}

/** Gives a class the value of an input. `slot` is what came in, and `parse` is set if a schema gave the value. */
export function acceptInput(
  scope: Scope,
  { key, mode }: Declaration,
  slot: Slot | undefined,
  value: unknown,
  parse?: Parse,
): undefined {
  const parses = withMarksOf(slot, parse && withParse(slot, value, parse))
  if (Object.is(value, slot?.value)) {
    if (slot && parse) slot.parses = parses
    return
  }
  const isWatchedDefault = scope.inherited.missing && mode === 'mutate' && !slot
  if (isWatchedDefault) noteDefault(scope, key, value)
  if (mode !== 'receive') return void scope.values.set(key, value, parses)
  // Only the root shares what it parsed. Others get a layer, so that outer steps still see the original.
  if (scope.parent?.invocation && scope.values === scope.parent.values) scope.values = scope.values.fork()
  scope.values.seed(key, value, 0, parses)
}
