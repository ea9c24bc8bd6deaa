import { LONGEST_TIMER } from '../../shared/duration.js'

/** Calls `poll` again and again, never two at once: after `interval`, or sooner when it is nudged. */
export class Poller {
  private stopped = false
  private isNudged = false
  private wake: (() => void) | undefined
  private readonly looping: Promise<void>

  /** `poll` must not reject. */
  constructor(poll: () => Promise<void>, interval: number) {
    this.looping = this.loop(poll, interval)
  }

  nudge(): void {
    this.isNudged = true
    this.wake?.()
  }

  stop(): Promise<void> {
    this.stopped = true
    this.nudge()
    return this.looping
  }

  private async loop(poll: () => Promise<void>, interval: number): Promise<void> {
    for (;;) {
      // Through a timer even when nudged: a sync store would otherwise keep the event loop to itself.
      await new Promise((resolve) => setTimeout(resolve))
      if (this.stopped) return
      this.isNudged = false
      await poll()
      if (this.isNudged) continue
      let timer: ReturnType<typeof setTimeout> | undefined
      await new Promise<void>((resolve) => {
        this.wake = resolve
        timer = setTimeout(resolve, Math.min(interval, LONGEST_TIMER))
      })
      clearTimeout(timer)
    }
  }
}
