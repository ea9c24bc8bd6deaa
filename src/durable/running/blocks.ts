import { drive, type Routine, type Work } from '../../interpreter/awaiting/work.js'
import { beginEffect } from '../../interpreter/leaving/effects.js'
import { planOf } from '../../interpreter/setup/plan.js'
import type { LentEnv } from '../../interpreter/state/inherited.js'
import type { Run } from '../../interpreter/state/run.js'
import type { Scope } from '../../interpreter/state/scope.js'
import type { AroundNode, Node } from '../../tree/nodes.js'
import { nodesOf } from '../../tree/visit.js'
import type { Session } from './session.js'

/**
 * The `.around` blocks of a session. A block's transaction may hold the very lock or connection that the store needs, and
 * dies with the process. So nothing is saved while one is open, and its start and end stand for the steps in it.
 */
export class Blocks {
  /** Each open block lends its steps an empty `LentEnv`, by which they are known. */
  private readonly open = new Set<LentEnv>()
  private readonly waiting: (() => void)[] = []

  constructor(private readonly session: Session) {}

  get isOpen(): boolean {
    return this.open.size > 0
  }

  encloses({ inherited }: Scope): boolean {
    return inherited.lentEnvs?.some((lent) => this.open.has(lent)) ?? false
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
      const lent = { env: undefined }
      scope.inherited = { ...scope.inherited, lentEnvs: [...(scope.inherited.lentEnvs ?? []), lent] }
      this.open.add(lent)
      yield execute(node, scope)
      this.open.delete(lent)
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
