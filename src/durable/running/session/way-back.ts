import { restoreStop, type Scope } from '../../../interpreter/ports/durable.js'
import { type Destination, Reentry } from '../../positions/reentry.js'
import type { SettledStop } from './phase.js'

/** The way down to a local stop, from the scope of the attempt, the recovered step or the handler that it is in. */
export class WayBack {
  readonly reentry: Reentry
  private hasArrived = false

  constructor(
    private readonly base: Scope,
    private readonly stop: SettledStop,
    destination: Destination,
  ) {
    const onFrame: Destination['onFrame'] = (scope, index, isLast) => {
      destination.onFrame?.(scope, index, isLast)
      if (isLast) this.arrive()
    }
    this.reentry = new Reentry(base, { ...destination, onFrame })
  }

  /** Stops the strand as it was stopped before, whatever middleware has made of it on the way down. */
  arrive(): void {
    if (this.hasArrived) return
    this.hasArrived = true
    this.reentry.end()
    const { strand, run } = this.base
    if (strand.outcome === 'exception') run.report(strand.error)
    restoreStop(strand, this.stop)
  }
}
