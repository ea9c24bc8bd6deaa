import type { AroundNode } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import type { Scope } from '../state/scope.js'

// A step that has timed out goes on, and still holds the transaction. Once that has ended, its statements would be committed
// one by one, or land in the transaction of whoever has the connection next.

const timed = new WeakMap<AroundNode, boolean>()

export function mayAbandonSteps(block: AroundNode, outer: Scope): boolean {
  if (!timed.has(block))
    timed.set(
      block,
      nodesOf(block, () => true).some(({ kind }) => kind === 'timeout'),
    )
  return outer.inherited.deadline !== undefined || timed.get(block) === true
}

/** Stands for a transaction, and calls `assertOpen` before each call of it or of one of its methods. */
export function revocable(transaction: object, assertOpen: () => void): object {
  const apply = (code: object, self: unknown, args: unknown[]): unknown => {
    assertOpen()
    // A `#private` member is found only on the object itself.
    return Reflect.apply(code as () => unknown, self === proxy ? transaction : self, args)
  }
  const proxy: object = new Proxy(transaction, {
    apply,
    get(target, key) {
      const member: unknown = Reflect.get(target, key)
      const isFixed = Object.getOwnPropertyDescriptor(target, key)?.configurable === false
      const isMethod = typeof member === 'function' && key !== 'constructor'
      return isMethod && !isFixed ? new Proxy(member, { apply }) : member
    },
  })
  return proxy
}
