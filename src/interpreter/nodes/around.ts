import { UsageError } from '../../shared/errors.js'
import { checkOptions, OBJECT } from '../../shared/options.js'
import type { AroundNode } from '../../tree/nodes.js'
import { after, drive, type Work } from '../awaiting/work.js'
import { WrapperCall } from '../calling/wrapper-call.js'
import { isFailedCommit } from '../leaving/database-errors.js'
import { endTransaction } from '../leaving/transactions.js'
import { failureError } from '../result/failure-error.js'
import { RunResult } from '../result/result.js'
import type { Loan } from '../state/loan.js'
import type { Scope } from '../state/scope.js'

export function runAround(node: AroundNode, outer: Scope): Work {
  const { strand, inherited } = outer
  const { wrapper } = node
  const earlierUndos = strand.undos.length
  const values = outer.values.pin()
  const loan: Required<Loan> = { env: undefined, refused: [] }
  let lent: object | undefined
  let hasSucceeded = false
  const call = new WrapperCall(outer, `the wrapper ${wrapper.name}`, 'run', {
    start(options = {}) {
      checkOptions(`${outer.interactor}, run()`, options, { env: OBJECT }, UsageError)
      lent = (options as Loan).env
      loan.env = lent
      const scope = outer.enter(node)
      scope.inherited = { ...inherited, lentEnvs: [...(inherited.lentEnvs ?? []), loan] }
      return scope.execute(node.body)
    },
    answer() {
      // A rollback that comes later must not be given a transaction that has ended.
      loan.env = undefined
      hasSucceeded = strand.ok
      if (hasSucceeded) return strand.value
      throw strand.outcome === 'exception' ? strand.error : failureError(outer.interactor, new RunResult(outer))
    },
  })
  return after(call.wrap(wrapper, [call.proceed.bind(call), call.context, call.flow]), () => {
    if (!lent) return undefined
    const isLost = hasNoCommit(call, loan, hasSucceeded)
    const lost = isLost ? { wrapper, scope: outer.pin(), values, services: Object.keys(lent) } : undefined
    return drive(endTransaction(outer, earlierUndos, loan.refused, lost))
  })
}

/** A wrapper may throw after its commit, or commit although its block has stopped. So this asks for a sure sign. */
function hasNoCommit({ thrown }: WrapperCall, { refused }: Required<Loan>, hasSucceeded: boolean): boolean {
  if (hasSucceeded) return thrown !== undefined && isFailedCommit(thrown[0])
  return thrown !== undefined || refused.length > 0
}
