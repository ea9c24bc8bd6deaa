import type { Loan } from '../../interpreter/ambient.js'
import { beginEffect } from '../../interpreter/effects.js'
import { planOf } from '../../interpreter/plan.js'
import type { Run } from '../../interpreter/run.js'
import type { Scope } from '../../interpreter/scope.js'
import { drive, type Routine, type Work } from '../../interpreter/work.js'
import type { AroundNode, Node } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import type { Session } from './session.js'

/**
 * The `.around` blocks of a session. A block's transaction may hold the very lock or connection that the store needs, and
 * dies with the process. So nothing is saved while one is open, and its start and end stand for the steps in it.
 */
export class Blocks {
  /** Each open block lends its steps an empty loan, by which they are known. */
  private readonly open = new Set<Loan>()
  private readonly waiting: (() => void)[] = []

  constructor(private readonly session: Session) {}

  get isOpen(): boolean {
    return this.open.size > 0
  }

  encloses({ ambient }: Scope): boolean {
    return ambient.loans?.some((loan) => this.open.has(loan)) ?? false
  }

  allClosed(): Promise<void> | undefined {
    return this.isOpen ? new Promise((wake) => this.waiting.push(wake)) : undefined
  }

  run(node: AroundNode, outer: Scope, execute: Run['execute']): Work {
    return this.encloses(outer) ? execute(node, outer) : drive(this.runOutermost(node, outer, execute))
  }

  private *runOutermost(node: AroundNode, outer: Scope, execute: Run['execute']): Routine {
    const { session } = this
    const { effects, writer } = session
    const scope = outer.enter()
    const effect = beginEffect(scope)
    if (holdsRollbacks(node)) effects.startedBlock(effect)
    do yield session.flush(outer)
    while (writer.isWriting && !session.fault)
    if (!session.isAside(outer)) session.reachFrontier()
    if (outer.mayProceed()) {
      const loan = { env: undefined }
      scope.ambient = { ...scope.ambient, loans: [...(scope.ambient.loans ?? []), loan] }
      this.open.add(loan)
      yield execute(node, scope)
      this.open.delete(loan)
      if (!this.isOpen) for (const wake of this.waiting.splice(0)) wake()
    }
    effects.endedBlock(effect, retriesRollbacks(node))
  }
}

const known = new WeakMap<Node, boolean>()

function holdsRollbacks(top: Node): boolean {
  const hasRollback = (node: Node): boolean =>
    node.kind === 'undoable' || (node.kind === 'interactor' && 'rollback' in planOf(node).create.prototype)
  if (!known.has(top)) known.set(top, nodesOf(top, () => true).some(hasRollback))
  return known.get(top) as boolean
}

/** Such a block can roll a step back and still commit. */
function retriesRollbacks(block: AroundNode): boolean {
  return holdsRollbacks(block) && nodesOf(block, () => true).some((one) => one.kind === 'retry' && holdsRollbacks(one))
}
