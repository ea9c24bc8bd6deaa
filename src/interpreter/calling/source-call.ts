import { assertOpen } from '../../context/access.js'
import { newestSlots, type Slot } from '../../context/slots.js'
import { viewOf } from '../../context/views/view.js'
import { isObject } from '../../shared/values.js'
import type { Work } from '../awaiting/work.js'
import type { Outcome } from '../state/outcome.js'
import { Call } from './call.js'

/**
 * A call of the function that gives a loop its items. The body of a generator runs after that has returned, between the
 * items. Its verbs and errors count until the loop is over. Its writes are refused, since they would overwrite the items'.
 */
export class SourceCall extends Call {
  readonly lateAdvice =
    "A generator that gives a loop its items can only read. Yield what it has found, and write in the loop's step."
  private isOver = false

  override get isHeard(): boolean {
    return !this.isOver
  }

  /** Whether the generator has asked to end the run. */
  get hasVerdict(): boolean {
    return !this.isOver && (this.outcome !== undefined || this.addedError)
  }

  /** That verdict, if it rolls nothing back. The items that came before it must then still have their turn. */
  get lastingVerdict(): Outcome | undefined {
    const isUndoing = this.addedError || this.reason || this.outcome === 'failure' || this.outcome === 'cancelled'
    return isUndoing ? undefined : this.outcome
  }

  override resolve(returned: unknown): Work {
    const { drafts } = this
    const slots = newestSlots(this.staged)
    if (drafts) drafts.onChange = () => assertOpen(this, changedKeys(slots))
    return super.resolve(returned)
  }

  /** Ends the call, and lets its verdict take effect, unless something else has gone wrong first. */
  conclude(): Work {
    const counts = this.hasVerdict && this.scope.strand.ok
    this.dismiss()
    return counts ? this.stop() : undefined
  }

  dismiss(): void {
    this.isOver = true
  }
}

function changedKeys(slots: readonly Slot[]): string {
  const changed = slots.filter(({ value }) => isObject(value) && !viewOf(value)?.unchanged)
  return changed.map(({ key }) => key).join('` or `')
}
