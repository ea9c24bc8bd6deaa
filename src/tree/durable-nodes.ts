import type { AfterSuccessNode, CodeNode, StepNode, TimeoutNode } from './nodes.js'

/** A wait with no signals is a sleep. */
export interface WaitNode {
  readonly kind: 'wait'
  readonly needs: 'all' | 'any'
  readonly signals: readonly { readonly name: string; readonly when?: CodeNode }[]
  /** The declarations of the keys that a signal may bring. The tree does not look inside them. */
  readonly provide: ReadonlyMap<string, unknown>
  /** Milliseconds, or code that gives a Date. */
  readonly timeout?: number | CodeNode
  readonly onTimeout?: StepNode
  readonly reminder?: { readonly after: number; readonly run: StepNode }
}

export interface CheckpointNode {
  readonly kind: 'checkpoint'
}

/** Steps that are stored with the run, for a worker. */
export interface JobNode {
  readonly kind: 'job'
  readonly continueFrom?: string
  readonly body: TimeoutNode
}

/**
 * What `.handoffTo` sends. The receiver answers with `resume(uid, continueFrom)`.
 *
 * @example
 * const via = { send: (handoff: Handoff) => console.log(handoff.to, handoff.uid) }
 */
export interface Handoff {
  readonly to: string
  readonly uid: string
  readonly continueFrom: string | undefined
  /** Every key, as it was at the handoff. */
  readonly context: Record<string, unknown>
}

export interface Transport {
  /** Each try of one handoff has the same key. */
  send(handoff: Handoff, options: { readonly idempotencyKey: string }): unknown
}

export interface HandoffNode {
  readonly kind: 'handoff'
  readonly to: string
  readonly via: Transport
  readonly continueFrom?: string
}

/** The nodes that need a store. */
export type DurableNode = WaitNode | CheckpointNode | JobNode | HandoffNode

/** What a row runs that is not a run's own. */
export type NodeOfJob = JobNode | HandoffNode | AfterSuccessNode
