import type { RetryNode } from '../../tree/nodes.js'
import { attempt } from '../awaiting/settle.js'
import { unlessAborted } from '../awaiting/signals.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import { settleAttempts } from '../leaving/effects.js'
import { rollBack } from '../leaving/rollback.js'
import type { Scope } from '../state/scope.js'

export function runRetry(node: RetryNode, outer: Scope): Work {
  return drive(tryInTurn(node, outer))
}

/** Each attempt runs on a fork, whose cursor is its number, and only the last one's is kept. */
function* tryInTurn(node: RetryNode, outer: Scope): Routine {
  const { run, inherited } = outer
  const failed = run.journal?.replay.failedAttempts(outer) ?? 0
  if (failed > 0) yield pause(outer, failed, run.journal?.delays.left(outer) ?? 0)
  for (let attempts = failed + 1; outer.mayProceed(); attempts++) {
    if (inherited.observers?.trace) inherited.observers.trace.attempts = attempts
    const scope = outer.fork(node)
    scope.cursor = attempts
    yield run.journal ? run.journal.stops.enclose(scope, () => scope.execute(node.body)) : scope.execute(node.body)
    let again = false
    const keep = (answer: unknown): undefined => {
      again = Boolean(answer)
    }
    if (scope.isRescuable) yield attempt(outer, 'retry.on', () => isRetried(scope, scope.strand.error), keep)
    if (!again) {
      if (attempts > 1 && scope.strand.ok) {
        settleAttempts(scope)
        run.journal?.replay.forgetAttempts(outer)
      }
      scope.values.merge()
      return outer.join(scope.strand)
    }
    yield* rollBack(scope)
    yield pause(outer, attempts, node.delay(attempts))
  }
}

function pause(outer: Scope, failed: number, delay: number): Work {
  const { run, signal } = outer
  if (!(delay > 0)) return undefined
  const wait = (): Promise<void> => unlessAborted(signal, (done) => run.clock.schedule(done, delay))
  const start = (): Work => attempt(outer, 'retry.delay', run.crash ? wait : () => Promise.resolve(), () => undefined)
  return run.journal ? drive(run.journal.delays.during(outer, failed, delay, start)) : start()
}

export function mayRetry({ node, cursor, signal }: Scope): boolean {
  return cursor < (node as RetryNode).attempts && !signal?.aborted
}

/** Whether another attempt follows, if the one in this scope ends with that error. A stored run asks ahead. */
export function isRetried(scope: Scope, error: unknown): unknown {
  const { on } = scope.node as RetryNode
  const known = scope.progress as [error: unknown, answer: unknown] | undefined
  // The run has acted on that answer, so a cancel that comes later stops the next attempt.
  if (known && known[0] === error) return known[1]
  if (!mayRetry(scope)) return false
  const answer = on(error)
  // It may be awaited only after the attempt's rollbacks.
  if (answer instanceof Promise) answer.catch(() => {})
  scope.progress = [error, answer]
  return answer
}
