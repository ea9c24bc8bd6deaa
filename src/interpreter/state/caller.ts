import type { Run } from './run.js'
import type { Scope } from './scope.js'

/** The step that a run is part of, because it was called with `parent`. */
export interface Caller {
  readonly scope: Scope
  /** The calls of that step. */
  readonly calls: { readonly underWay: ReadonlySet<unknown>; hasSavepoint: boolean }
  /** Whether the outermost run is stored. */
  readonly isStored: boolean
  /** The outermost run's, by the uid of each call. */
  readonly spentKeys: Map<string, SpentKeys>
}

/** What the rollbacks of a call have done to its keys. The step's next attempt makes the call again, and goes on from here. */
export type SpentKeys = Pick<Run, 'generations' | 'restarts'>
