/** A step of a stored run, as the inner run that it calls sees it. */
export interface Caller {
  /** False once the step has ended or timed out. It throws if the step's run has met a fault. */
  isWaiting(): boolean
  /** Saves that the step calls the inner run. It rejects if the inner run must not start. */
  announce(): Promise<void>
  /** The step only waits, so its worker's slot may go to other work. The inner run may need it. */
  lendSlot(): void
  takeSlot(): Promise<void>
  /** Throws a copy of the exception with which the inner run ended elsewhere, unless an earlier attempt has had it. */
  rethrow(copy: Error, classNames: readonly string[]): void
  /** The inner run has ended, or was never stored. */
  onEnded(wasCancelled: boolean): void
  /** The inner run waits. `isUndone` asks the store whether it has since failed or been cancelled. */
  onLeft(isUndone: () => Promise<boolean>): void
  /** The inner run has met a fault, and goes on later. */
  onFault(fault: unknown): void
  /**
   * The inner run's `call` was given this signal. If a stopping worker aborts it, the worker waits until the inner run
   * has given its row back.
   */
  watch(call: Promise<unknown>, signal: AbortSignal): void
}

/** A session, which knows its steps that are under way. */
export interface CallingSession {
  /** The step whose idempotency key the uid is made from, if there is one. */
  callerOf(uid: string): Caller | undefined
}

interface Registration {
  session: CallingSession | undefined
}

/** Finds the step that calls a stored flow, among the runs that this process holds in one store. */
export class Callers {
  /**
   * By the uid of the run, newest first. There can be several: the sessions of its jobs, and one that has lost its
   * lease and does not know yet.
   */
  private readonly byRun = new Map<string, Registration[]>()

  /** Returns the function that removes it. */
  add(run: string, session: CallingSession): () => void {
    const entry: Registration = { session }
    this.byRun.set(run, [entry, ...(this.byRun.get(run) ?? [])])
    return () => {
      // V8 keeps the old tables of a Map until a full collection. Clear the entry, or they keep the whole run in
      // memory.
      entry.session = undefined
      const others = this.byRun.get(run)?.filter((other) => other !== entry) ?? []
      if (others.length > 0) this.byRun.set(run, others)
      else this.byRun.delete(run)
    }
  }

  /** A key is its run's uid, a dot and a hash. Inner runs nest, so the longest uid is the nearest caller's. */
  find(uid: string): Caller | undefined {
    for (let dot = uid.lastIndexOf('.'); dot > 0; dot = uid.lastIndexOf('.', dot - 1)) {
      for (const { session } of this.byRun.get(uid.slice(0, dot)) ?? []) {
        const caller = session?.callerOf(uid)
        if (caller) return caller
      }
    }
    return undefined
  }
}

/** Whether a uid is an idempotency key, or that key with a suffix such as `:2`. */
export function isMadeFrom(uid: string, key: string): boolean {
  return uid.startsWith(key) && !/[0-9a-z]/.test(uid.charAt(key.length))
}
