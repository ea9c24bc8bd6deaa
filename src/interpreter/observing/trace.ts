import { after, type Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'
import type { Status } from '../state/strand.js'
import { type Role, statusIn } from './middleware.js'

/**
 * One step of a run that was called with `trace: true`. It holds names, never values.
 *
 * @example
 * const slowest = (trace: Trace) => trace.steps.toSorted((a, b) => b.duration - a.duration)[0]
 */
export interface Trace {
  readonly name: string
  readonly role: Role
  /** `'skipped'` is a branch that was not taken, and `'exception'` a step that threw. */
  status: Status | 'skipped' | 'exception'
  /** Milliseconds. */
  duration: number
  attempts: number
  /** The keys that it wrote. */
  changed: string[]
  readonly steps: Trace[]
}

export function createTrace(name: string, role: Role, status: Trace['status'] = 'running'): Trace {
  return { name, role, status, duration: 0, attempts: status === 'skipped' ? 0 : 1, changed: [], steps: [] }
}

/** Fills in `trace` with what `start` does. */
export function record(trace: Trace, { values, strand, run }: Scope, start: () => Work): Work {
  values.written ??= []
  const { written } = values
  const before = written.length
  const began = run.stopwatch()
  return after(start(), (): undefined => {
    trace.status = strand.outcome === 'exception' ? 'exception' : statusIn(strand, trace.role)
    trace.duration = run.stopwatch() - began
    trace.changed = [...new Set(written.slice(before))]
  })
}
