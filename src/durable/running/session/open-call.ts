import { keyOf, type PendingCall } from '../../../interpreter/ports/durable.js'
import { isMadeFrom } from '../../store/callers.js'

/** A call of user code that is under way, and what it has heard of its inner runs. They go by their uids. */
export class OpenCall {
  isOpen = true
  /** It waits for an inner run that it cannot take. */
  isIdle = false
  hasCancelledRun = false
  /** For each inner run that it has called: whether that leaves nothing in doubt, should the step stop. */
  answers: Map<string, () => Promise<boolean>> | undefined
  private key: string | undefined

  constructor(readonly call: PendingCall) {}

  /** Whether the uid is made from its idempotency key. */
  owns(uid: string): boolean {
    this.key ??= keyOf(this.call.scope, this.call.step)
    return isMadeFrom(uid, this.key)
  }

  /** Whether it has failed only by the error of `performOrThrow` for an inner run that its own signal cancelled. */
  get echoesCancel(): boolean {
    const { outcome, scope } = this.call
    if (!this.hasCancelledRun || !scope.inherited.signal?.aborted) return false
    return scope.strand.outcome === 'failure' && outcome === undefined && scope.errors.length === 0
  }

  hear(uid: string, isSettled: () => Promise<boolean>): void {
    this.answers ??= new Map()
    this.answers.set(uid, isSettled)
  }
}
