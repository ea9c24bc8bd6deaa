import { Values } from '../../context/values.js'
import {
  type Address,
  aim,
  enterFallback,
  restoreScope,
  type Scope,
  type Work,
} from '../../interpreter/ports/durable.js'
import type { Node, StepNode } from '../../tree/nodes.js'
import { seed } from '../format/contexts.js'
import type { Frame } from '../format/entries.js'
import { FRAMED, isLeavable, type LiveFrame, type LiveSnapshot } from './capture.js'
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
  readonly markAt: (depth: number) => number
  /** For a stop: called with each frame's scope, and told of the last. */
  readonly onFrame?: (scope: Scope, index: number, isLast: boolean) => void
}

/** The context that a paused run's result shows: the root's, with what enclosing classes and loops have written. */
export function visibleValues({ now, root, frames }: LiveSnapshot): Values {
  const values = seed(new Values({ now }), root)
  for (const { kind, layer } of frames) {
    if (kind === 'isolate') break
    if (layer) seed(values.fork(), layer).merge()
  }
  return values
}

/** Whether a route still goes through the same kinds of node as when the frames were saved. */
export function fits(route: Route, frames: readonly Frame[] = []): boolean {
  const kinds = route.map(({ kind }) => kind).filter((kind) => FRAMED.includes(kind))
  return String(kinds) === String(frames.map(({ kind }) => kind))
}

/**
 * The way down to a saved position, or to where a run stopped. The interpreter enters each node on it, and is handed back
 * what the node had. The way to a stop ends early, at a class or a block, if the flow has changed below that.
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
      if (!FRAMED.includes(node.kind)) continue
      const frame = frames[this.levels.length]
      if (frame?.kind !== node.kind) break
      if (frame.layer) values = seed(node.kind === 'isolate' ? new Values(values.timeline) : values.fork(), frame.layer)
      const step = route[index + 1]
      this.levels.push({ node, frame, values, depth, step: step?.kind === 'step' ? step : undefined })
    }
    if (onFrame) this.levels.length = this.levels.findLastIndex(({ node }) => isLeavable(node)) + 1
    this.route = route
    this.isOver = this.levels.length === 0
  }

  get isUnderWay(): boolean {
    return !this.isOver
  }

  /** Middleware may have sent the run another way. */
  leadsThrough(step: StepNode): boolean {
    this.isOver ||= !this.route.includes(step)
    return !this.isOver
  }

  /** Returns whether the way ends here. */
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
    const { address, markAt, onFrame } = this.destination
    const round = address[depth]?.round
    const isLast = ++this.next === this.levels.length
    const { since, kept: progress } = frame
    const goesOn = !(isLast && onFrame)
    restoreScope(scope, { values, earlierUndos: markAt(depth), since, progress, step, round, goesOn })
    this.isOver = isLast && (onFrame !== undefined || this.route.at(-1)?.kind !== 'checkpoint')
    onFrame?.(scope, this.next - 1, isLast)
    return true
  }

  /** Whether the way to a stop goes through this node, which must not do its own work. */
  passes({ kind }: Node, scope: Scope): boolean {
    const isPolicy = ['retry', 'timeout', 'cache', 'parallel', 'recover'].includes(kind)
    return isPolicy && !this.isOver && scope.strand === this.base.strand
  }

  pass(node: Node, scope: Scope): Work {
    const arm = this.route[this.route.indexOf(node, this.route.indexOf(this.levels[this.next - 1]?.node as Node)) + 1]
    if (arm?.kind !== 'step') return scope.execute((node as Extract<Node, { kind: 'cache' }>).body)
    if (node.kind === 'recover') return enterFallback(node, scope.parent as Scope).execute(arm)
    aim(scope, arm, undefined)
    return scope.execute(arm)
  }
}
