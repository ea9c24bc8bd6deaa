import { UsageError } from '../../shared/errors.js'
import type { RepeatNode } from '../../tree/nodes.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import { decide } from '../calling/call.js'
import type { Scope } from '../state/scope.js'

export function runRepeat(node: RepeatNode, outer: Scope): Work {
  return drive(loop(node, outer.enter(node)))
}

function* loop({ body, times, until }: RepeatNode, scope: Scope): Routine {
  scope.run.journal?.restore(scope)
  while (scope.cursor + 1 < times && scope.mayProceed()) {
    scope.cursor++
    yield scope.execute(body)
    if (until && scope.mayProceed() && (yield* decide(scope, 'until', until))) return
  }
  if (!until || scope.strand.outcome) return
  scope.strand.throw(
    new UsageError(
      'repeat_limit',
      `${scope.interactor} ran \`${body.name}\` ${times} times, and \`until\` never held. Mend it, or raise \`max\`.`,
    ),
  )
}
