import { UsageError } from '../../shared/errors.js'
import { checkOptions, OBJECT } from '../../shared/options.js'
import type { AroundNode } from '../../tree/nodes.js'
import type { Loan } from '../ambient.js'
import { Enclosure } from '../enclosure.js'
import { failureError } from '../failure-error.js'
import { RunResult } from '../result.js'
import type { Scope } from '../scope.js'
import type { Work } from '../work.js'

export function runAround(node: AroundNode, outer: Scope): Work {
  const { strand, ambient } = outer
  const loan: Loan = { env: undefined }
  const enclosure = new Enclosure(outer, `the wrapper ${node.wrapper.name}`, 'run', {
    start(options = {}) {
      checkOptions(`${outer.interactor}, run()`, options, { env: OBJECT }, UsageError)
      loan.env = (options as Loan).env
      const scope = outer.enter(node)
      scope.ambient = { ...ambient, loans: [...(ambient.loans ?? []), loan] }
      return scope.execute(node.body)
    },
    answer() {
      // A rollback that comes later must not be given a transaction that has ended.
      loan.env = undefined
      if (strand.ok) return strand.value
      throw strand.outcome === 'exception' ? strand.error : failureError(outer.interactor, new RunResult(outer))
    },
  })
  return enclosure.wrap(node.wrapper, [enclosure.proceed.bind(enclosure), enclosure.context, enclosure.flow])
}
