import {
  addressOf,
  drive,
  type PendingCall,
  type Routine,
  reopen,
  type Work,
} from '../../../interpreter/ports/durable.js'
import type { EffectEntry } from '../../format/entries.js'
import type { Caller, CallingSession } from '../../store/callers.js'
import { callerListsOf } from '../caller-lists.js'
import type { Doubts } from '../problems/doubts.js'
import { isOutage, runsHitBy } from '../session/faults.js'
import { OpenCall } from '../session/open-call.js'
import type { Session } from '../session/session.js'
import type { EffectRecords } from './effect-records.js'
import { restoreClass } from './saved-rescues.js'

/**
 * The stored runs that a session's steps call under their idempotency keys. Each is an effect with no rollback, for as long
 * as its step is under way. So if the step is cut short, or stops while the inner run goes on, it is in doubt.
 */
export class InnerRuns implements CallingSession {
  private readonly calls = new Map<PendingCall, OpenCall>()
  /** By the uid of the inner run. */
  private readonly entries = new Map<string, EffectEntry>()
  private readonly watched = new Map<Promise<unknown>, AbortSignal>()

  constructor(
    private readonly session: Session,
    private readonly records: EffectRecords,
    private readonly doubts: Doubts,
  ) {
    const { storage, root, row, journal } = session.saved
    for (const entry of journal.effects.values()) if (entry.run) this.entries.set(entry.run, entry)
    for (const callers of callerListsOf(storage, root)) session.onClose(callers.add(row.parent ?? row.uid, this))
  }

  onCallStart(call: PendingCall): void {
    this.calls.set(call, new OpenCall(call))
  }

  onCallEnd(call: PendingCall): Work {
    const open = this.calls.get(call) as OpenCall
    const { strand } = call.scope
    this.calls.delete(call)
    open.isOpen = false
    if (strand.outcome === 'exception' && this.isFault(strand.error, open)) {
      this.session.onLost(strand.error)
      // As after any fault, the run unwinds as if it had paused.
      reopen(strand)
      strand.stop('waiting')
    } else if (open.echoesCancel) {
      reopen(strand)
      call.scope.abort()
    }
    return open.answers || this.entries.size > 0 ? drive(this.settle(open)) : undefined
  }

  callerOf(uid: string): Caller | undefined {
    const open = [...this.calls.values()].find((one) => one.owns(uid))
    open?.hear(uid, async () => false)
    return open && this.callerFor(open, uid)
  }

  /** Resolves when the inner runs whose signal this fault has aborted have given their rows back. */
  whenStoppedBy(fault: unknown): Promise<unknown> {
    return Promise.allSettled([...this.watched].flatMap(([call, { reason }]) => (reason === fault ? [call] : [])))
  }

  private isFault(error: unknown, open: OpenCall): boolean {
    const runs = runsHitBy(error)
    if (open.answers && this.session.isHalted) return runs.length > 0
    // An inner run in another store cannot find its caller, so this is the first that the session hears of its fault.
    return isOutage(error) && runs.some((uid) => open.owns(uid))
  }

  /** A handler rolls nothing back, and a rollback is finished by the next holder or listed as failed. So they get no entry. */
  private begin({ call: { scope } }: OpenCall, uid: string): EffectEntry | undefined {
    if (this.session.isAside(scope)) return undefined
    const entry = this.records.write([addressOf(scope), []], { by: 'call', run: uid, state: 'started' })
    this.records.unreached.delete(entry)
    this.entries.set(uid, entry)
    return entry
  }

  /** Closes the effects of a call that has ended, or puts them in doubt. Some may be an earlier pass's, or attempt's. */
  private *settle(open: OpenCall): Routine {
    const { scope } = open.call
    // A step that succeeds has chosen to leave its inner run to itself, and one that terminates rolls nothing back.
    const goesOn = scope.strand.ok || scope.strand.outcome === 'terminated'
    const recorded = [...this.entries.keys()].filter((uid) => open.owns(uid))
    for (const uid of new Set([...recorded, ...(open.answers?.keys() ?? [])])) {
      const answer = open.answers?.get(uid)
      if (goesOn || (answer && (yield* this.session.store.await(scope, answer)))) this.close(uid)
      else this.leaveInDoubt(open, uid)
    }
  }

  private close(uid: string): void {
    const entry = this.entries.get(uid)
    if (!entry) return
    this.records.unreached.delete(entry)
    this.records.close(entry)
    this.entries.delete(uid)
  }

  private leaveInDoubt(open: OpenCall, uid: string): void {
    const entry = this.begin(open, uid)
    if (entry) this.doubts.onInnerRunLeft(entry)
  }

  /** Once the call has ended, as it may without awaiting the inner run, that run is no longer the session's business. */
  private callerFor(open: OpenCall, uid: string): Caller {
    const { session, calls, entries, watched } = this
    const { slot } = session.saved
    const begin = (): unknown => this.begin(open, uid)
    const isWaiting = (): boolean => {
      if (open.isOpen) session.throwIfHalted()
      return open.isOpen
    }
    return {
      isWaiting,
      async announce() {
        if (!isWaiting() || !begin() || session.blocks.encloses(open.call.scope)) return
        await session.writer.flush().catch((fault) => session.onLost(fault))
        if (open.isOpen) session.throwIfHalted()
      },
      lendSlot() {
        open.isIdle = true
        const isResting = !session.blocks.isOpen && [...calls.values()].every(({ isIdle }) => isIdle)
        if (isResting && slot.isHeld && slot.mayLend) slot.release()
      },
      async takeSlot() {
        open.isIdle = false
        if (!slot.isHeld) await slot.take()
      },
      rethrow(copy, classNames) {
        if (!entries.has(uid)) return
        restoreClass(copy, classNames, open.call.scope)
        throw copy
      },
      onEnded(wasCancelled) {
        open.hasCancelledRun ||= wasCancelled
        open.hear(uid, async () => true)
      },
      onLeft: (isUndone) => open.hear(uid, isUndone),
      onFault(fault) {
        if (open.isOpen) session.onLost(fault)
      },
      watch(call, signal) {
        const forget = (): unknown => watched.delete(call)
        watched.set(call, signal)
        call.then(forget, forget)
      },
    }
  }
}
