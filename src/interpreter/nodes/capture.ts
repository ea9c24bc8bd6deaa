import type { CaptureNode } from '../../tree/nodes.js'
import { after, type Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'

export function runCapture(node: CaptureNode, scope: Scope): Work {
  const { strand } = scope
  strand.value = undefined
  return after(scope.execute(node.body), (): undefined => {
    if (strand.ok) scope.values.set(node.key, strand.value)
  })
}
