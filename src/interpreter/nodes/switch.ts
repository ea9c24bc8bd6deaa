import { UsageError } from '../../shared/errors.js'
import { typeName } from '../../shared/values.js'
import type { SwitchNode } from '../../tree/nodes.js'
import { raise } from '../awaiting/settle.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import { ask } from '../calling/call.js'
import type { Scope } from '../state/scope.js'

export function runSwitch(node: SwitchNode, outer: Scope): Work {
  return drive(choose(node, outer.enter(node)))
}

function* choose(node: SwitchNode, scope: Scope): Routine {
  const { values, arms } = node
  const { journal } = scope.run
  if (!journal?.restore(scope)) {
    const select = (): Routine<string | null> => selected(node, scope)
    const index = values.indexOf((yield* journal?.replay.choice(scope, select) ?? select()) as string)
    if (!scope.mayProceed()) return
    if (index < 0 && arms.length === values.length) return raise(scope, noCase(scope, values, 'the value'))
    scope.cursor = index < 0 ? values.length : index
  }
  const arm = arms[scope.cursor]
  if (!arm || !scope.mayProceed()) return
  yield scope.execute(arm)
  const explain = node.explainers[scope.cursor]
  if (explain && scope.isRescuable) scope.strand.error = explain(scope.strand.error)
}

/** The value as text, or `null` for one that is no case's. */
function* selected({ select, values, arms }: SwitchNode, scope: Scope): Routine<string | null> {
  const value = yield* ask(scope, select)
  if (Object(value) !== value && values.includes(String(value))) return String(value)
  // A stored run must not note this answer, since the next deployment may have the case.
  if (scope.strand.ok && arms.length === values.length) raise(scope, noCase(scope, values, `this ${typeName(value)}`))
  return null
}

function noCase(scope: Scope, values: readonly string[], value: string): UsageError {
  const problem = `${scope.interactor}, .switch(): ${value} is none of the cases ${values.join(', ')}.`
  return new UsageError('no_case', `${problem} Add its case, or { otherwise }.`)
}
