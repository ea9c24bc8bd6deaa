import type { Run } from '../state/run.js'
import { Pending, proceed, type Work } from './work.js'

/** Does `start` once the stack has unwound, so that classes can nest deeper than it allows. */
export function onFreshStack(run: Run, start: () => Work): Work {
  const pending = new Pending()
  const go = (): void => proceed(pending.outer, start())
  if (run.crash) Promise.resolve().then(go).catch(run.crash)
  else {
    run.deferred ??= []
    run.deferred.push(go)
  }
  return pending
}

/** Under `performSync`: does `start`, and all that it puts off. */
export function runToEnd(run: Run, start: () => Work): void {
  const earlier = run.deferred?.length ?? 0
  start()
  while (run.deferred && run.deferred.length > earlier) run.deferred.splice(earlier, 1)[0]?.()
}
