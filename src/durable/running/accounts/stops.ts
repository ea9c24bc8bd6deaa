import {
  addressOf,
  type Cause,
  drive,
  failureOf,
  isAside,
  rescueIn,
  rulesOf,
  type Scope,
  type Work,
} from '../../../interpreter/ports/durable.js'
import type { Rescue } from '../../../tree/nodes.js'
import type { StopEntry } from '../../format/entries.js'
import { saveErrorOf } from '../../format/errors.js'
import { saveFailure } from '../../format/failures.js'
import { unlessEmpty, unlessFalse } from '../../format/omitting.js'
import { isBeside } from '../../positions/addresses.js'
import { captureStop, framedScopes, saveSnapshot } from '../../positions/capture.js'
import { scopesUpTo } from '../../positions/scopes.js'
import type { Doubts } from '../problems/doubts.js'
import type { SettledStop } from '../session/phase.js'
import type { Session } from '../session/session.js'
import type { Attempts } from './attempts.js'
import type { EffectRecords } from './effect-records.js'
import type { Rollbacks } from './rollbacks.js'
import { describeRescue, rescuesNamed, restoreClass } from './saved-rescues.js'

/** What the nodes around a stop will make of it. */
interface Outlook {
  /** The scope whose `.rescueFrom` takes the exception. */
  rescuer?: Scope
  /** The scope from which the run goes on. Without one, the stop ends the run. */
  taker?: Scope
}

/**
 * Gives a run one direction. A stop that will end the run is saved before its first rollback or handler, and whoever takes
 * the run up from there can only finish leaving. One that a node will take is saved as a failed attempt. `rulesOf` says
 * what each kind of node does with a stop.
 */
export class Stops {
  /** The scope whose `.rescueFrom` was chosen for the settled stop. */
  private savedRescuer: Scope | undefined
  /** Where the saved stop happened. */
  private savedAt: Scope | undefined
  private readonly failedAttempts = new WeakSet<Scope>()

  constructor(
    private readonly session: Session,
    private readonly records: EffectRecords,
    private readonly doubts: Doubts,
    private readonly rollbacks: Rollbacks,
    private readonly attempts: Attempts,
  ) {}

  /** Makes the next pass one that only leaves. */
  resume(stop: SettledStop): void {
    const { session } = this
    session.returnTo(stop)
    if (session.saved.journal.stop) this.savedAt = session.base
  }

  /** Hears of each frame that is restored on the way down to that stop. */
  onFrame({ rescue }: SettledStop, scope: Scope, index: number, isLast: boolean): void {
    if (index === rescue?.frame) this.savedRescuer = scope
    if (isLast) this.session.imposeStop(scope)
  }

  stopping(scope: Scope): Work {
    const { session } = this
    if (session.isHalted || session.blocks.encloses(scope)) return undefined
    const line = [...scopesUpTo(session.base, scope), session.base]
    const asideAt = line.slice(0, -1).findIndex(isAside)
    // A stop in a handler or a rollback ends only that.
    if (asideAt >= 0) return void this.lookAhead(line.slice(0, asideAt + 1), true)
    session.imposeStop(scope)
    const { rescuer, taker } = this.lookAhead(line, !session.settledStop)
    if (taker) return undefined
    const at = sourceOfStop(line)
    if (this.isUnsaved(at)) this.saveStop(at, rescuer)
    // Other arms may yet come to the unreached effects. So may handlers, to their own.
    if (scope.strand !== session.base.strand) return undefined
    const depth = addressOf(session.base).length
    return drive(this.rollbacks.undoUnreached(scope, ({ address }) => !isBeside(address, depth)))
  }

  rescueOf(scope: Scope): Rescue | undefined {
    const { error } = scope.strand
    const { error: savedError, rescue: choice } = this.session.settledStop ?? {}
    if (!savedError || error !== savedError) return rescueIn(scope, error)
    if (!choice || scope !== this.savedRescuer) return undefined
    const rescue = rescuesNamed(scope, choice.classes)[choice.nth]
    if (rescue) restoreClass(savedError, rescue)
    return rescue
  }

  /** `line` leads outward from the scope that is stopping. It saves the attempt that fails, if a node takes the stop. */
  private lookAhead(line: readonly Scope[], mayGoOn: boolean): Outlook {
    const at = sourceOfStop(line)
    const outward = line.slice(line.indexOf(at))
    const outlook = this.outlookOf(outward, mayGoOn)
    if (this.session.savesSteps) foresee(outward, outlook)
    if (outlook.taker) this.saveAttempt(line.slice(0, line.indexOf(outlook.taker) + 1))
    return outlook
  }

  private outlookOf(outward: readonly Scope[], mayGoOn: boolean): Outlook {
    const { isRescuable, strand } = outward[0] as Scope
    if (!isRescuable && strand.outcome !== 'failure') return {}
    let cause: Cause = isRescuable ? { error: strand.error } : failureOf(strand)
    let rescuer: Scope | undefined
    for (const scope of outward) {
      if ('error' in cause && this.rescues(scope, cause.error)) {
        rescuer = scope
        cause = failureOf(strand)
      }
      if (mayGoOn && this.takes(scope, cause)) return { rescuer, taker: scope }
    }
    return { rescuer }
  }

  /** A saved error has lost its class, so the choice that was saved with it decides. */
  private rescues(scope: Scope, error: unknown): boolean {
    if (error === this.session.settledStop?.error) return scope === this.savedRescuer
    return rescueIn(scope, error) !== undefined
  }

  private takes(scope: Scope, cause: Cause): unknown {
    const { session } = this
    if (scope === session.base) return 'error' in cause && session.duties.isRetried(session)
    return rulesOf(scope.node).takes?.(scope, cause)
  }

  /** A stop is saved once, and again when the arm that it was in has been joined, with what the other arms did. */
  private isUnsaved(at: Scope): boolean {
    return !this.savedAt || (this.savedAt.strand !== at.strand && this.hasSavedStopIn(at))
  }

  private hasSavedStopIn(scope: Scope): boolean {
    return scopesUpTo(this.session.top, this.savedAt as Scope).includes(scope)
  }

  /** `line` leads from the scope that stopped up to that of the attempt. */
  private saveAttempt(line: readonly Scope[]): void {
    const attempt = line.at(-1) as Scope
    for (const strand of new Set(line.map(({ strand }) => strand))) this.rollbacks.markDue(strand)
    if (this.savedAt && (attempt === this.session.base || this.hasSavedStopIn(attempt))) {
      this.savedAt = undefined
      this.attempts.takeBackStop(attempt)
    } else if (!this.failedAttempts.has(attempt)) {
      this.attempts.noteFailed(attempt)
    }
    this.failedAttempts.add(attempt)
  }

  private saveStop(at: Scope, rescuer: Scope | undefined): void {
    const { session } = this
    const { saved, base } = session
    const { outcome = 'failure', errors, invalid, error, failure } = at.strand
    const live = captureStop(base, at)
    const entry: StopEntry = {
      type: 'stop',
      at: saved.clock.now(),
      now: live.now,
      address: addressOf(at),
      outcome,
      errors: unlessEmpty([...errors]),
      invalid: unlessFalse(invalid),
      error: saveErrorOf(at.strand),
      rescue: rescuer && describeRescue(rescuer, error, framedScopes(base, at).indexOf(rescuer)),
      unreached: unlessEmpty([...this.records.unreached].map(({ n }) => n)),
    }
    this.doubts.noteAttemptsAround(at)
    session.record(entry, async () =>
      Object.assign(entry, await saveSnapshot(saved.contexts, live, { isThorough: true, onFault() {} }), {
        failure: await saveFailure(saved, failure),
      }),
    )
    session.writer.noteProgress()
    this.savedAt = at
  }
}

/** The innermost scope of the outermost strand that has stopped. An arm that stopped because it was aborted is not it. */
function sourceOfStop(line: readonly Scope[]): Scope {
  const { strand } = line.findLast((scope) => !scope.strand.ok) ?? (line[0] as Scope)
  return line.find((scope) => scope.strand === strand) as Scope
}

/** Lists the recovery that is to come, so that a crash in its rollbacks does not bring the step back. */
function foresee(outward: readonly Scope[], { rescuer, taker }: Outlook): void {
  const { strand } = outward[0] as Scope
  const isRescued = rescuer !== undefined
  for (const scope of outward) {
    if (scope === taker) return void rulesOf(scope.node).foresee(scope, strand, isRescued)
    rulesOf(scope.node).foresee(scope, undefined, isRescued)
  }
}
