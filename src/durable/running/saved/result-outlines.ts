import type { Entry, OutlineEntry } from '../../format/entries.js'

/** Knows, for each result that was read, which steps the flow had when it was saved. */
export class ResultOutlines {
  private readonly outlines = new WeakMap<Entry, OutlineEntry>()
  private latest: OutlineEntry | undefined

  onEntry(entry: Entry): void {
    if (entry.type === 'outline') this.latest = entry
    else if (entry.type === 'result' && this.latest) this.outlines.set(entry, this.latest)
  }

  /** It is `undefined` for a result of today's flow. */
  olderThan(today: OutlineEntry, result: Entry): OutlineEntry | undefined {
    const outline = this.outlines.get(result)
    return outline?.digest === today.digest ? undefined : outline
  }

  /** The results, with the outlines from which a later reader can tell the same. */
  withOutlines(today: OutlineEntry, results: readonly Entry[]): Entry[] {
    const entries: Entry[] = []
    let latest = today
    for (const result of results) {
      const outline = this.olderThan(today, result) ?? today
      if (outline !== latest) entries.push(outline)
      entries.push(result)
      latest = outline
    }
    return latest === today ? entries : [...entries, today]
  }
}
