import { UsageError } from '../../shared/errors.js'
import { checkOptions, OBJECT } from '../../shared/options.js'
import type { AroundNode } from '../../tree/nodes.js'
import type { Work } from '../awaiting/work.js'
import { WrapperCall } from '../calling/wrapper-call.js'
import { failureError } from '../result/failure-error.js'
import { RunResult } from '../result/result.js'
import type { LentEnv } from '../state/inherited.js'
import type { Scope } from '../state/scope.js'

export function runAround(node: AroundNode, outer: Scope): Work {
  const { strand, inherited } = outer
  const lent: LentEnv = { env: undefined }
  const call = new WrapperCall(outer, `the wrapper ${node.wrapper.name}`, 'run', {
    start(options = {}) {
      checkOptions(`${outer.interactor}, run()`, options, { env: OBJECT }, UsageError)
      lent.env = (options as LentEnv).env
      const scope = outer.enter(node)
      scope.inherited = { ...inherited, lentEnvs: [...(inherited.lentEnvs ?? []), lent] }
      return scope.execute(node.body)
    },
    answer() {
      // A rollback that comes later must not be given a transaction that has ended.
      lent.env = undefined
      if (strand.ok) return strand.value
      throw strand.outcome === 'exception' ? strand.error : failureError(outer.interactor, new RunResult(outer))
    },
  })
  return call.wrap(node.wrapper, [call.proceed.bind(call), call.context, call.flow])
}
