import { type Backend, isNever, NEVER } from './backend.js'

/**
 * Caps the `wakeAt` of each update at `NEVER`. A later time can come from a far deadline or delay, or from a row that
 * an earlier release wrote.
 */
export function withBoundedTimes(backend: Backend): Backend {
  return {
    ...backend,
    update: (uid, revision, change) =>
      backend.update(uid, revision, isNever(change.wakeAt) ? { ...change, wakeAt: NEVER } : change),
  }
}
