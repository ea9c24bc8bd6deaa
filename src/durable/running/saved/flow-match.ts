import type { WaitNode } from '../../../tree/durable-nodes.js'
import { fits } from '../../positions/reentry.js'
import type { Route } from '../../positions/steps.js'
import { listensFor, waitsAhead, waitsIn } from '../../positions/waits-ahead.js'
import { FlowChanged } from './refusals.js'
import type { SavedRun } from './saved-run.js'

// Matches a saved row with today's flow, which a deployment may have changed.

/** The way to its position, which is empty at the start of a run. A text says why today's flow has no such way. */
export function findRoute(saved: SavedRun): Route | string {
  const { head, journal, place } = saved
  if (saved.isJob) return saved.outline.routeTo(place, ['job', 'handoff', 'afterSuccess'])
  if (!head.place) return []
  const route = saved.outline.routeTo(place, [head.wait ? 'wait' : 'checkpoint'])
  if (typeof route === 'string' || fits(route, journal.position?.frames)) return route
  return 'an isolate, a branch or a loop around its wait has come or gone, or the `params` of a step there'
}

/** Throws if today's flow has lost the position. */
export function routeOf(saved: SavedRun): Route {
  const route = findRoute(saved)
  if (typeof route === 'string') throw new FlowChanged(saved, route)
  return route
}

/** Throws if today's flow cannot take the row forward. Any flow will do for a run that only has to leave. */
export function checkFlow(saved: SavedRun): void {
  const { journal, mailbox, isJob } = saved
  if (mailbox.cancel) return
  const isLeaving = journal.latest !== journal.position
  // A job that is leaving still has to know its signal.
  if (isJob || !isLeaving) routeOf(saved)
  if (!isLeaving && mayHaveRunSteps(saved)) checkRepeatedSteps(saved)
}

function mayHaveRunSteps({ isInterrupted, isJob, mailbox }: SavedRun): boolean {
  return isInterrupted || (isJob && mailbox.attempts > 0)
}

function checkRepeatedSteps(saved: SavedRun): void {
  const name = saved.outline.ambiguousAfter(saved.place, !saved.isJob)
  if (name === undefined) return
  const reason = `it was interrupted, and the steps named \`${name}\` have changed, so it is not clear which have run`
  throw new FlowChanged(saved, reason)
}

/** The waits that listen for one signal. */
export interface Waits {
  /** The one that the run stands at, if that still lacks the signal. */
  readonly current: WaitNode | undefined
  readonly later: readonly WaitNode[]
}

export function waitsFor(saved: SavedRun, signal: string): Waits {
  const listens = (wait: WaitNode): boolean => listensFor(wait, signal)
  if (saved.isFinished) return { current: undefined, later: [] }
  // A run that has stopped may yet be retried, but it must not be refused for a position that it will hardly need.
  const route = saved.journal.stop ? [] : routeOf(saved)
  const last = route.at(-1)
  if (!last) return { current: undefined, later: waitsIn(saved.root).filter(listens) }
  const isWanted = last.kind === 'wait' && listens(last) && !saved.head.wait?.received.includes(signal)
  return { current: isWanted ? last : undefined, later: waitsAhead(route).filter(listens) }
}
