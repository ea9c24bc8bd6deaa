interface Entry {
  listener: (() => void) | undefined
}

/** Tells the holders in this process of a cancel at once. Others hear of it by their next save or renewal. */
export class CancelListeners {
  private readonly byUid = new Map<string, Entry>()

  /** Returns the function that stops listening. */
  listen(uid: string, listener: () => void): () => void {
    const entry: Entry = { listener }
    this.byUid.set(uid, entry)
    return () => {
      // The Map's outgrown tables still have the entry, and would keep the whole run alive until a full collection.
      entry.listener = undefined
      if (this.byUid.get(uid) === entry) this.byUid.delete(uid)
    }
  }

  notify(uid: string): void {
    this.byUid.get(uid)?.listener?.()
  }
}
