import { TimeoutError } from '../../shared/errors.js'
import type { TimeoutNode } from '../../tree/nodes.js'
import { follow } from '../awaiting/signals.js'
import { after, type Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'

export function runTimeout(node: TimeoutNode, outer: Scope): Work {
  const { name, milliseconds } = node
  const [signal, releaseSignal] = follow(outer.signal)
  const [deadline, releaseDeadline] = follow(outer.inherited.deadline)
  const scope = outer.enter(node)
  scope.inherited = { ...outer.inherited, signal: signal.signal, deadline: deadline.signal }
  const callOff = outer.run.clock.schedule(() => {
    const error = new TimeoutError(
      `Step \`${name}\` of ${outer.interactor} took longer than ${milliseconds} ms. Raise its \`timeout\`, or add \`retry\`.`,
    )
    // The deadline first, so that what a step writes on hearing the signal is already too late.
    deadline.abort(error)
    signal.abort(error)
  }, milliseconds)
  return after(scope.execute(node.body), (): undefined => {
    callOff()
    releaseSignal()
    releaseDeadline()
  })
}
