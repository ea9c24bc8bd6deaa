import { type Backend, isNever, NEVER } from './backend.js'

/**
 * No update has a `wakeAt` past `NEVER`. A later one comes of a far deadline or delay, or is carried over from a row that an
 * earlier release wrote.
 */
export function withBoundedTimes(backend: Backend): Backend {
  return {
    ...backend,
    update: (uid, revision, change) =>
      backend.update(uid, revision, isNever(change.wakeAt) ? { ...change, wakeAt: NEVER } : change),
  }
}
