/** An AbortController that makes its signal only for code that listens. */
export class Trigger {
  aborted = false
  private reason: unknown
  private controller: AbortController | undefined

  get source(): AbortSignal {
    this.controller ??= new AbortController()
    if (this.aborted) this.controller.abort(this.reason)
    return this.controller.signal
  }

  abort(reason?: unknown): void {
    if (this.aborted) return
    this.aborted = true
    this.reason = reason
    this.controller?.abort(reason)
  }
}
