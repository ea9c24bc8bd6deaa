import { after, isArm, type PendingCall, type Work } from '../../../interpreter/ports/durable.js'
import type { Session } from './session.js'

/** Hooks that run in a lenient scope, as handlers do, but that lead up to a step. */
const BEFORE_A_STEP = ['beforeAction', 'validate']

/** Hears of each call of user code, other than a wrapper. */
interface CallListener {
  onCallStart(call: PendingCall): void
  onCallEnd(call: PendingCall): Work
}

/** Lets user code start, once all that came before it is saved and the lease is live. */
export class Gate {
  private hasFinishedStep = false
  /** The calls in parallel arms that began before any step had finished, and are still running. */
  private firstCalls = 0

  constructor(
    private readonly session: Session,
    private readonly listener: CallListener,
  ) {}

  admit(call: PendingCall, start: () => Work): Work {
    const isFirstInArm = !this.hasFinishedStep && !call.isWrapper && call.scope.closest(isArm)
    if (!isFirstInArm) return this.startWhenSaved(call, start)
    this.firstCalls++
    return after(this.startWhenSaved(call, start), () => void this.firstCalls--)
  }

  /** A step's result is being saved. */
  noteFinished(): void {
    this.hasFinishedStep = true
    // Keep the crash count while a parallel arm's first call runs: it may be what crashed.
    if (this.firstCalls === 0) this.session.writer.noteProgress()
  }

  private startWhenSaved(call: PendingCall, start: () => Work): Work {
    if (!runsOnTheWayDown(call)) this.session.reachFrontierAt(call.scope)
    return after(this.session.store.flush(call.scope), () => this.startUnlessStopped(call, start))
  }

  private startUnlessStopped(call: PendingCall, start: () => Work): Work {
    const { session } = this
    const { scope } = call
    if (session.isHalted) {
      call.close()
      return void scope.strand.stop('waiting')
    }
    if (scope.inherited.signal?.aborted && goesForward(call)) {
      call.close()
      return void scope.abort()
    }
    session.hasRunCode = true
    if (call.isWrapper) return start()
    session.calls++
    session.saved.slot.touch()
    this.listener.onCallStart(call)
    const work = after(start(), () => this.listener.onCallEnd(call))
    return after(work, endCall, session)
  }
}

function endCall(session: Session): undefined {
  session.calls--
  session.onLull()
}

/** Middleware and this hook run again on the way down to a saved position. */
function runsOnTheWayDown({ isWrapper, step }: PendingCall): boolean {
  return isWrapper || step === 'onContextRestored'
}

/** Whether it takes the run further, so that a cancel should keep it from starting. */
function goesForward(call: PendingCall): boolean {
  return !runsOnTheWayDown(call) && (!call.scope.lenient || BEFORE_A_STEP.includes(call.step))
}
