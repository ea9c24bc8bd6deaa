import type { Values } from '../../context/values.js'
import type { Declaration, Declarations, DeclaredGroup } from '../../contract/declaration.js'
import type { Reasons } from '../../contract/reasons.js'
import type { Strays } from '../../contract/strays.js'
import type { Definition, InteractorNode } from '../../tree/nodes.js'
import type { Middleware } from '../observing/middleware.js'
import type { Clock } from './clock.js'
import type { ErrorReporter } from './report.js'
import type { Store } from './store.js'

/** What `Interactor.configure` sets. */
export interface Settings {
  readonly env?: object
  readonly onError?: ErrorReporter
  readonly middleware?: readonly Middleware[]
  readonly clock?: Clock
  readonly store?: Store
  readonly save?: 'waits' | 'steps'
  readonly strict?: boolean
}

/**
 * Under `~call` it keeps the call of its running method, from which it has `this.context` and `this.flow`. A symbol
 * would be tidier, but V8 reads a literal name much faster across many classes.
 */
export type Instance = Record<string, unknown>

/** All that the interpreter needs to run one action of one class. It is worked out once, and holds no run's state. */
export interface Plan extends Definition {
  readonly create: new () => Instance
  readonly settings: Settings
  /** `undefined` for a class that declares nothing. */
  readonly declarations: Declarations | undefined
  readonly reasons: Reasons | undefined
  /** The names that it `dependsOn`, or opens a transaction of. */
  readonly services: readonly string[]
  /** Set if its chain is an unrelated class's: the params that it passes on to that one. */
  readonly passesOn?: ReadonlySet<string>
  /** As a root, it drops every param that it does not declare. */
  readonly dropsParams: boolean
  /** The declarations with a default or a check on entry, and those with a check on success. */
  readonly entry: readonly Declaration[]
  readonly exit: readonly Declaration[]
  /** The part of `entry` that is taken key by key. The object schemas come after it, once all the defaults are in. */
  readonly singles: readonly Declaration[]
  /** Its object schemas. */
  readonly groups: readonly DeclaredGroup[]
  /** One of its inputs has `blank: 'missing'`. */
  readonly dropsBlanks: boolean
  /** Set by a front that runs the class as a step, in a context that stands for its params. */
  readonly straysIn?: (values: Values) => Strays
  /** Its body is one method or function, and it has neither of those. */
  readonly isBare: boolean
  /** The keys of `result.output`. If its chain is an unrelated class's, they include that one's. */
  readonly outputs: readonly Declaration[]
  /** The keys that follow the result when it is destructured. */
  readonly provided: readonly string[]
  /** Whether instances have any hook. Learned from the first one, since a hook may be a field. */
  hasHooks: boolean | undefined
  /** Whether it has a wait, a checkpoint or a job. Learned at the first call, when every class in it is whole. */
  isDurable: boolean | undefined
  /** The services of every class in it, each with one that needs it. Learned then too. */
  needs: readonly (readonly [service: string, interactor: string, isConfigured: boolean])[] | undefined
}

/** The tree knows a plan only as a `Definition`. Every interactor node is made from a whole plan. */
export function planOf(node: InteractorNode): Plan {
  return node.definition() as Plan
}
