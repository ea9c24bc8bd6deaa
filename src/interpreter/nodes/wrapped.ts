import { UsageError } from '../../shared/errors.js'
import { checkOptions, OBJECT } from '../../shared/options.js'
import type { AroundNode, CodeNode } from '../../tree/nodes.js'
import { after, drive, type Work } from '../awaiting/work.js'
import { WrapperCall } from '../calling/wrapper-call.js'
import { rollBack } from '../leaving/rollback.js'
import { endTransaction } from '../leaving/transactions.js'
import { failureError } from '../result/failure-error.js'
import { RunResult } from '../result/result.js'
import type { Loan, LostTransaction, OpenTransaction, Refusal } from '../state/loan.js'
import type { Scope } from '../state/scope.js'

/** What is known of a block once its wrapper has ended. */
export interface BlockEnding {
  readonly hasSucceeded: boolean
  /** What the wrapper threw. */
  readonly thrown: [error: unknown] | undefined
  readonly refused: readonly Refusal[]
}

/** What differs between `.around` and `.transaction`. */
interface Wrapping {
  readonly code: CodeNode
  readonly transaction?: OpenTransaction
  hasNoCommit(ending: BlockEnding): boolean
}

/** Runs a block inside a wrapper, with the services that this lends. */
export function runWrapped(node: AroundNode, outer: Scope, { code, transaction, hasNoCommit }: Wrapping): Work {
  const { strand, inherited } = outer
  const earlierUndos = strand.undos.length
  const values = outer.values.pin()
  const refused: Refusal[] = []
  const loan: Loan = { env: undefined, refused, transaction }
  let lent: object | undefined
  let hasSucceeded = false
  const asLost = (): LostTransaction | undefined =>
    lent && { wrapper: node.wrapper, scope: outer.pin(), values, services: Object.keys(lent) }
  const call = new WrapperCall(outer, `the wrapper ${code.name}`, 'run', {
    start(options = {}) {
      checkOptions(`${outer.interactor}, run()`, options, { env: OBJECT }, UsageError)
      lent = (options as Loan).env
      loan.env = lent
      const scope = outer.enter(node)
      scope.inherited = { ...inherited, lentEnvs: [...(inherited.lentEnvs ?? []), loan] }
      const work = scope.execute(node.body)
      return transaction ? after(work, stopIfAborted, scope) : work
    },
    answer() {
      // A rollback that comes later must not be given a transaction that has ended.
      loan.env = undefined
      hasSucceeded = strand.ok
      if (hasSucceeded) return strand.value
      loan.lost = asLost()
      throw strand.outcome === 'exception' ? strand.error : failureError(outer.interactor, new RunResult(outer))
    },
  })
  return after(call.wrap(code, [call.proceed.bind(call), call.context, call.flow]), () => {
    if (!lent) return undefined
    loan.lost = hasNoCommit({ hasSucceeded, thrown: call.thrown, refused }) ? asLost() : undefined
    return drive(endTransaction(outer, earlierUndos, refused, loan.lost))
  })
}

/** The signal is checked before each step, which leaves an abort during the last one. That must not be committed. */
function stopIfAborted(scope: Scope): Work {
  if (!scope.strand.ok || !scope.inherited.signal?.aborted) return undefined
  scope.abort()
  return drive(rollBack(scope))
}
