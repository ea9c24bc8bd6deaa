import type { Values } from '../../context/values.js'
import type { AroundNode } from '../../tree/nodes.js'
import type { Undo } from './effect.js'
import type { Scope } from './scope.js'

/** Services that a wrapper lends to its block. */
export interface Loan {
  /** It is emptied when the block ends. */
  env: object | undefined
  /** The rollbacks that threw because the database had aborted the transaction. Without this list, they have failed. */
  readonly refused?: Refusal[]
  /** Set if the wrapper is that of a `.transaction`. */
  readonly transaction?: OpenTransaction | undefined
  /** Set once it has ended with no commit. */
  lost?: LostTransaction | undefined
}

/** What the steps in a `.transaction` can tell it. */
export interface OpenTransaction {
  /** Why it must not commit, whatever becomes of its block. */
  obstacle: Error | undefined
  hasSavepoint: boolean
  /** For the caches that a step in it has filled. */
  readonly onEnd: ((hasCommitted: boolean) => void)[]
  /** Whether this is the very transaction that it lends. */
  lends(service: unknown): boolean
  /** Code in it has thrown. */
  hear(error: unknown): void
}

export interface Refusal {
  readonly undo: Undo
  readonly error: unknown
}

/** A transaction that has ended with no commit, and all that it takes to open another like it. */
export interface LostTransaction {
  readonly wrapper: AroundNode['wrapper']
  /** The scope that the wrapper was called in, and the context that it saw. */
  readonly scope: Scope
  readonly values: Values
  /** The names of what it lent. */
  readonly services: readonly string[]
}
