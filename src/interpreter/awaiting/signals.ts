/** Stands for a signal that is costly to make. The run asks it between steps, and makes the signal only for one that listens. */
export interface LazySignal {
  readonly aborted: boolean
  readonly source: AbortSignal
}

type Release = () => void

const listening = new WeakMap<AbortSignal, Set<() => void>>()

function notify(this: AbortSignal): void {
  for (const callback of listening.get(this) ?? []) callback()
}

/** Calls back when the signal is aborted. All callbacks share one listener, since Node warns of a leak past ten. */
export function onAbort(signal: AbortSignal | undefined, callback: () => void): Release {
  if (signal?.aborted) callback()
  if (!signal || signal.aborted) return () => {}
  const callbacks = listening.get(signal) ?? new Set()
  if (callbacks.size === 0) signal.addEventListener('abort', notify)
  listening.set(signal, callbacks.add(callback))
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) signal.removeEventListener('abort', notify)
  }
}

/** A controller that is also aborted with `signal`, until it is released. */
export function follow(signal: AbortSignal | undefined): [AbortController, Release] {
  const controller = new AbortController()
  return [controller, onAbort(signal, () => controller.abort(signal?.reason))]
}

/** Waits for what `begin` starts, or until the signal is aborted. `begin` may return a way to call it off. */
export function unlessAborted(signal: AbortSignal | undefined, begin: (done: () => void) => unknown): Promise<void> {
  const releases: unknown[] = []
  return new Promise<void>((done) => releases.push(begin(done), onAbort(signal, done))).then(() => {
    for (const release of releases) if (typeof release === 'function') release()
  })
}
