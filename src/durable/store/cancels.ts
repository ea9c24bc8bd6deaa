interface Registration {
  listener: (() => void) | undefined
}

/** Tells the holders in this process of a cancel at once. Others hear of it by their next save or renewal. */
export class CancelListeners {
  private readonly byUid = new Map<string, Registration>()

  /** Returns the function that stops listening. */
  listen(uid: string, listener: () => void): () => void {
    const entry: Registration = { listener }
    this.byUid.set(uid, entry)
    return () => {
      // V8 keeps the old tables of a Map until a full collection. Clear the entry, or they keep the whole run in
      // memory.
      entry.listener = undefined
      if (this.byUid.get(uid) === entry) this.byUid.delete(uid)
    }
  }

  notify(uid: string): void {
    this.byUid.get(uid)?.listener?.()
  }
}
