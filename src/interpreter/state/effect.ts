import type { Values } from '../../context/values.js'
import type { StepNode, UndoableNode } from '../../tree/nodes.js'
import type { Generations } from '../naming/address.js'
import type { LostTransaction } from './loan.js'
import type { Scope } from './scope.js'

/** A step that has a rollback, from its start to its end. */
export interface Effect {
  /** That of its class, or of its `rollback` option. */
  readonly scope: Scope
  readonly option: UndoableNode | undefined
  readonly outer: Effect | undefined
  /** With `rollbackOn: 'start'` and no `rollback`: the scope of the class whose method it is. */
  owner: Scope | undefined
  /** Where code in it was given up on or gave a broken output, so that it may have had its effect although it did not finish. */
  uncertain: readonly Scope[]
  /** The code that was given up on and has not ended yet. */
  abandoned: Set<PromiseLike<unknown>> | undefined
  /** False until a cached step turns out to run. A hit has nothing to roll back. */
  hasBegun: boolean
  /** Lets its cache drop what the step gave. */
  forget: Undo['forget']
}

/** How to take back a step. */
export interface Undo {
  readonly step: StepNode
  /** It is the mirror of a rollback: `step` runs if the run succeeds, and taking it back only drops it. */
  readonly isPutOff?: boolean
  readonly scope: Scope
  /** The context as the step left it. */
  readonly values: Values
  /** As they were for the step, so that its rollback has one key whatever is rolled back before it. */
  readonly generations?: Generations
  /** False for a step that `rollbackOn: 'start'` covers although it did not finish. */
  readonly isFinished?: boolean
  readonly effect?: Effect
  /** Lets each cache around the step drop what it gave. */
  forget?: readonly (() => void)[] | undefined
  /** The transactions that its step ran in and that were not committed, outermost first. */
  lost?: readonly LostTransaction[] | undefined
}
