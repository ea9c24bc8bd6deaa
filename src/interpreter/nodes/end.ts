import { BASE } from '../../context/errors.js'
import type { EndNode } from '../../tree/nodes.js'
import { blame } from '../naming/blame.js'
import type { Scope } from '../state/scope.js'

const OUTCOME_OF = { fail: 'failure', cancel: 'cancelled', terminate: 'terminated', succeed: 'succeed' } as const

export function runEnd({ verb, message }: EndNode, scope: Scope): undefined {
  const { strand } = scope
  if (message !== undefined) strand.errors.push({ key: BASE, message })
  strand.stop(OUTCOME_OF[verb])
  blame(scope)
}
