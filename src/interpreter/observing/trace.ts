import type { Status } from '../state/outcome.js'
import type { Role } from './middleware.js'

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
  /** The reason code, or the name of the error, that its `recover` option took. */
  recovered?: string
  /** The keys that it wrote. */
  changed: string[]
  readonly steps: Trace[]
}

export function createTrace(name: string, role: Role, status: Trace['status'] = 'running'): Trace {
  return { name, role, status, duration: 0, attempts: status === 'skipped' ? 0 : 1, changed: [], steps: [] }
}
