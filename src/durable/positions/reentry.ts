import { isAllPrivate, markedKeys } from '../../context/private-keys.js'
import { Values } from '../../context/values.js'
import { type Address, restoreScope, rulesOf, type Scope, type Work } from '../../interpreter/ports/durable.js'
import type { Node, StepNode } from '../../tree/nodes.js'
import { seed } from '../format/contexts.js'
import type { Frame } from '../format/entries.js'
import type { LiveFrame, LiveSnapshot } from './capture.js'
import type { Route } from './steps.js'

/** A framed node on the route. */
interface Level {
  readonly node: Node
  readonly frame: LiveFrame
  readonly values: Values
  /** How many steps lie above it. */
  readonly depth: number
  readonly step: StepNode | undefined
}

export interface Destination {
  readonly route: Route
  /** From the start of the route. */
  readonly address: Address
  readonly frames: readonly LiveFrame[]
  /** How many of the pending rollbacks are outside the step at that depth. */
  readonly undosOutside: (depth: number) => number
  /** Set only on the way to a stop. It is called with the scope of each frame that is restored. */
  readonly onFrame?: (scope: Scope, index: number, isLast: boolean) => void
}

/** For a pass that starts at the start. */
export const NOWHERE: Destination = { route: [], address: [], frames: [], undosOutside: () => 0 }

/** The context that a paused run's result shows: the root's, with what enclosing classes and loops have written. */
export function visibleValues({ now, root, frames }: LiveSnapshot): Values {
  const values = seed(new Values({ now }), root)
  const hidden = new Set<string>()
  for (const { kind, layer = [] } of frames) {
    const own = seed(values.fork(), layer)
    if (kind === 'isolate' || isAllPrivate(own)) break
    for (const key of markedKeys(own)) hidden.add(key)
    own.merge(own.changes().filter(({ key }) => !hidden.has(key)))
  }
  return values
}

/** Whether a route still goes through the same kinds of node as when the frames were saved. */
export function fits(route: Route, frames: readonly Frame[] = []): boolean {
  const kinds = route.filter((node) => rulesOf(node).hasFrame).map(({ kind }) => kind)
  return String(kinds) === String(frames.map(({ kind }) => kind))
}

/**
 * The way down to a saved position, or to where a run stopped. As the interpreter enters each node on the way, this
 * restores what the node had. If a deployment has changed the flow, the way to a stop ends at the last class or chain
 * that still fits.
 */
export class Reentry {
  private readonly levels: Level[] = []
  private readonly route: Route
  private next = 0
  private isOver: boolean

  constructor(
    private readonly base: Scope,
    private readonly destination: Destination,
  ) {
    const { route, frames, onFrame } = destination
    let [values, depth] = [base.values, 0]
    for (const [index, node] of route.entries()) {
      if (node.kind === 'step') depth++
      if (!rulesOf(node).hasFrame) continue
      const frame = frames[this.levels.length]
      if (frame?.kind !== node.kind) break
      if (frame.layer) values = seed(node.kind === 'isolate' ? new Values(values.timeline) : values.fork(), frame.layer)
      const step = route[index + 1]
      this.levels.push({ node, frame, values, depth, step: step?.kind === 'step' ? step : undefined })
    }
    if (onFrame) this.levels.length = this.levels.findLastIndex(({ node }) => rulesOf(node).unwinds) + 1
    this.route = route
    this.isOver = this.levels.length === 0
  }

  get isUnderWay(): boolean {
    return !this.isOver
  }

  /** Whether a step is on the way. If not, middleware has sent the run elsewhere, and the way ends. */
  leadsThrough(step: StepNode): boolean {
    this.isOver ||= !this.route.includes(step)
    return !this.isOver
  }

  /** Ends the way. Returns false if it had ended already. */
  end(): boolean {
    const { isUnderWay } = this
    this.isOver = true
    return isUnderWay
  }

  restore(scope: Scope): boolean {
    // Middleware may stop the run half way down, and the handlers that then run start afresh.
    const level = this.isOver || scope.strand !== this.base.strand ? undefined : this.levels[this.next]
    if (!level) return false
    const { frame, values, depth, step } = level
    const { address, undosOutside, onFrame } = this.destination
    const round = address[depth]?.round
    const isLast = ++this.next === this.levels.length
    const { since, kept: progress } = frame
    const goesOn = !(isLast && onFrame)
    restoreScope(scope, { values, earlierUndos: undosOutside(depth), since, progress, step, round, goesOn })
    this.isOver = isLast && (onFrame !== undefined || this.route.at(-1)?.kind !== 'checkpoint')
    onFrame?.(scope, this.next - 1, isLast)
    return true
  }

  /** Whether this node is on the way to a stop, and must not do its own work. */
  passes(node: Node, scope: Scope): boolean {
    return !this.isOver && scope.strand === this.base.strand && rulesOf(node).passThrough !== undefined
  }

  pass(node: Node, outer: Scope, failedAttempts: (outer: Scope) => number): Work {
    const { route } = this
    const lastRestored = route.indexOf(this.levels[this.next - 1]?.node as Node)
    const next = route[route.indexOf(node, Math.max(lastRestored, 0)) + 1]
    return rulesOf(node).passThrough?.(node, outer, { next, attempt: () => failedAttempts(outer) + 1 })
  }
}
