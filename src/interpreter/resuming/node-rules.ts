import type { CacheNode, ChainNode, ErrorClass, Node, RecoverNode, Rescue } from '../../tree/nodes.js'
import type { Work } from '../awaiting/work.js'
import { hasHook } from '../calling/hooks.js'
import { handlerNameFor, nearestRescue } from '../leaving/handlers.js'
import { holderOf } from '../naming/locate.js'
import { startRollbackOption } from '../nodes/cache.js'
import { enterFallback, foreseeRecovery, isRecovered, mayRecover } from '../nodes/recover.js'
import { isRetried, mayRetry } from '../nodes/retry.js'
import type { Failure } from '../state/failure.js'
import type { Outcome } from '../state/outcome.js'
import type { Scope } from '../state/scope.js'
import type { Strand } from '../state/strand.js'
import { aim } from './scopes.js'

// What each kind of node means to a stored run: what is saved of it, and what it does with a stop. A stored run saves a
// stop before any rollback runs, so it has to know ahead which node will take it.

/** Why a step stopped: an exception that is in flight, or a failure. */
export type Cause = { readonly error: unknown } | Failure

/** What is known of the way to a saved stop, at one node on it. */
export interface WayDown {
  /** The next node on the way. */
  readonly next: Node | undefined
  /** For a `retry`, the number of the attempt that stopped. */
  attempt(): number
}

export interface NodeRules {
  /** Whether it has a frame: a cursor or values that are saved with a position. It calls `journal.restore` on entry. */
  readonly hasFrame: boolean
  /** Whether it rolls back and runs handlers. The way down to a saved stop ends at the innermost such node. */
  readonly unwinds: boolean
  /** Its `.rescueFrom` handlers, if it can have any. They turn an exception into a failure. */
  rescuesOf(scope: Scope): ChainNode | undefined
  /** Whether it runs a handler or a hook after a stop of this kind, apart from `.rescueFrom`. */
  handles(scope: Scope, outcome: Outcome): boolean
  /** Whether there is any stop that it would take. If so, it runs its body through `journal.stops.enclose`. */
  mayTake(scope: Scope): boolean
  /** Whether the run goes on from this node after this stop. Without this, every stop goes past it. */
  readonly takes?: (scope: Scope, cause: Cause) => unknown
  /** Lists what it will make of a stop. It gets no `stopped` if the stop goes past it. */
  foresee(scope: Scope, stopped: Strand | undefined): void
  /** Goes through it on the way down to a saved stop, with none of its own work. Without this it is run as usual. */
  readonly passThrough?: (node: Node, outer: Scope, way: WayDown) => Work
}

/** A stop goes past it, and it has nothing to save. */
const PLAIN: NodeRules = {
  hasFrame: false,
  unwinds: false,
  rescuesOf: () => undefined,
  handles: () => false,
  mayTake: () => false,
  foresee() {},
}

const FRAMED: NodeRules = { ...PLAIN, hasFrame: true }

const CHAIN: NodeRules = {
  ...FRAMED,
  unwinds: true,
  rescuesOf: chainOf,
  handles: hasHandlers,
}

const CLASS: NodeRules = {
  ...CHAIN,
  handles: (scope, outcome) => hasHandlers(scope, outcome) || hasHooks(scope, outcome),
}

/** It would start its timer, or its other arms, if it were run again. */
const PASSED: NodeRules = { ...PLAIN, passThrough: (node, outer, way) => goInto(outer.enter(node), way) }

const CACHE: NodeRules = {
  ...PLAIN,
  passThrough(node, outer, way) {
    startRollbackOption(outer)
    return goInto(outer.enter(node), way)
  },
}

const RETRY: NodeRules = {
  ...PLAIN,
  mayTake: mayRetry,
  takes(scope, cause) {
    try {
      return 'error' in cause && isRetried(scope, cause.error)
    } catch {
      // Its `on` threw. The `retry` meets the same error when it asks.
      return false
    }
  },
  passThrough: (node, outer, way) => goInto(Object.assign(outer.enter(node), { cursor: way.attempt() }), way),
}

const RECOVER: NodeRules = {
  ...PLAIN,
  mayTake: mayRecover,
  takes: isRecovered,
  foresee(scope, stopped) {
    const isInFallback = scope.cursor !== 0
    if (!isInFallback) foreseeRecovery(scope, stopped)
  },
  passThrough: (node, outer, way) =>
    way.next?.kind === 'step'
      ? enterFallback(node as RecoverNode, outer).execute(way.next)
      : goInto(outer.enter(node), way),
}

const RULES: Record<Node['kind'], NodeRules> = {
  interactor: CLASS,
  chain: CHAIN,
  retry: RETRY,
  recover: RECOVER,
  cache: CACHE,
  timeout: PASSED,
  parallel: PASSED,
  branch: FRAMED,
  switch: FRAMED,
  isolate: FRAMED,
  params: FRAMED,
  each: FRAMED,
  repeat: FRAMED,
  wait: FRAMED,
  step: PLAIN,
  function: PLAIN,
  method: PLAIN,
  capture: PLAIN,
  end: PLAIN,
  undoable: PLAIN,
  around: PLAIN,
  background: PLAIN,
  afterSuccess: PLAIN,
  checkpoint: PLAIN,
  job: PLAIN,
  handoff: PLAIN,
}

/** The scope of a hook or of middleware has no node. */
export function rulesOf(node: { readonly kind: string } | undefined): NodeRules {
  return node ? RULES[node.kind as Node['kind']] : PLAIN
}

/** The `.rescueFrom` of this very scope that takes an error. */
export function rescueIn(scope: Scope, error: unknown): Rescue | undefined {
  const chain = rulesOf(scope.node).rescuesOf(scope)
  return chain && nearestRescue(chain, error)
}

/** The classes by which `.rescueFrom`, `recover` and `retry` tell errors apart, from a scope outward. */
export function errorClassesAround(scope: Scope): ErrorClass[] {
  const classes: ErrorClass[] = []
  for (let at: Scope | undefined = scope; at; at = at.parent) {
    const { node } = at
    for (const rescue of rulesOf(node).rescuesOf(at)?.rescues ?? []) classes.push(...rescue.classes)
    if (node?.kind === 'recover') classes.push(...(node.on ?? []).filter((one) => typeof one !== 'string'))
    if (node?.kind === 'retry') classes.push(...node.classes)
  }
  return classes
}

function chainOf(scope: Scope): ChainNode | undefined {
  const holder = holderOf(scope)
  return holder?.kind === 'chain' ? holder : undefined
}

function hasHandlers(scope: Scope, outcome: Outcome): boolean {
  const chain = chainOf(scope)
  const name = handlerNameFor(outcome)
  if (!chain || !name) return false
  return chain.steps[scope.cursor]?.[name] !== undefined || (outcome === 'failure' && chain.failures.length > 0)
}

function hasHooks({ invocation }: Scope, outcome: Outcome): boolean {
  const hooks = [handlerNameFor(outcome), 'afterAction'] as const
  return hooks.some((hook) => hook && invocation && hasHook(invocation, hook))
}

function goInto(scope: Scope, { next }: WayDown): Work {
  if (next?.kind !== 'step') return scope.execute((scope.node as CacheNode).body)
  aim(scope, next, undefined)
  return scope.execute(next)
}
