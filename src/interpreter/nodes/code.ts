import type { CodeNode } from '../../tree/nodes.js'
import type { Work } from '../awaiting/work.js'
import { Call } from '../calling/call.js'
import type { Scope } from '../state/scope.js'

/** An inline function, or a method of the class. */
export function runCode(node: CodeNode, scope: Scope): Work {
  return new Call(scope, node.name).start(node)
}
