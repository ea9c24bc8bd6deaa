import {
  addressOf,
  drive,
  isAside,
  type Routine,
  rulesOf,
  type Scope,
  type Work,
} from '../../../interpreter/ports/durable.js'
import type { Rescue } from '../../../tree/nodes.js'
import type { EffectEntry, StopEntry } from '../../format/entries.js'
import { unlessEmpty } from '../../format/omitting.js'
import { isBeside, isWithin, ownerOfAside } from '../../positions/addresses.js'
import { captureStop, saveSnapshot } from '../../positions/capture.js'
import { scopesUpTo } from '../../positions/scopes.js'
import type { Doubts } from '../problems/doubts.js'
import type { SettledStop } from '../session/phase.js'
import type { Session } from '../session/session.js'
import type { Attempts } from './attempts.js'
import type { EffectRecords } from './effect-records.js'
import type { LocalStops } from './local-stops.js'
import { type Outlook, Outlooks } from './outlook.js'
import { RollbackWrites } from './rollback-writes.js'
import type { Rollbacks } from './rollbacks.js'
import type { SavedRescues } from './saved-rescues.js'
import { describeStop, isJoinedAt } from './saved-stops.js'

/**
 * Gives a run one direction. A stop that will end the run is saved before its first rollback or handler, and whoever takes
 * the run up from there can only finish leaving. One that a node is sure to take is saved as a failed attempt, and one
 * that meets handlers first as a local stop.
 */
export class Stops {
  /** Where the saved stop happened. */
  private savedAt: Scope | undefined
  private readonly failedAttempts = new WeakSet<Scope>()
  private readonly outlooks: Outlooks
  private readonly writes: RollbackWrites

  constructor(
    private readonly session: Session,
    private readonly records: EffectRecords,
    private readonly doubts: Doubts,
    private readonly rollbacks: Rollbacks,
    private readonly attempts: Attempts,
    private readonly rescues: SavedRescues,
    private readonly local: LocalStops,
  ) {
    this.outlooks = new Outlooks(session, rescues)
    this.writes = new RollbackWrites(session, attempts)
  }

  /** Makes the next pass one that only leaves. */
  resume(stop: SettledStop): void {
    const { session } = this
    session.returnTo(stop)
    this.rescues.expect(stop)
    if (session.saved.journal.stop) this.savedAt = session.base
  }

  /** Hears of each frame that is restored on the way down to that stop. */
  onFrame(stop: SettledStop, scope: Scope, index: number, isLast: boolean): void {
    this.rescues.onFrame(stop, scope, index)
    if (isLast) this.session.imposeStop(scope)
  }

  enclose(scope: Scope, start: () => Work): Work {
    return this.session.savesStepsIn(scope) ? drive(this.local.enclose(scope, start)) : start()
  }

  stopping(scope: Scope): Work {
    const { session } = this
    return session.isHalted || session.blocks.encloses(scope) ? undefined : drive(this.beginToLeave(scope))
  }

  rolledBack(scope: Scope): void {
    this.writes.save(scope)
  }

  rescueOf(scope: Scope): Rescue | undefined {
    return this.rescues.give(scope, scope.strand.error)
  }

  private *beginToLeave(scope: Scope): Routine {
    const { session } = this
    const whole = [...scopesUpTo(session.base, scope), session.base]
    const asideAt = whole.slice(0, -1).findIndex(isAside)
    const isInAside = asideAt >= 0
    if (!isInAside) session.imposeStop(scope)
    session.waysBack.get(scope.strand)?.arrive()
    // A stop in a handler or a rollback ends only that.
    const endsRun = this.save(isInAside ? whole.slice(0, asideAt + 1) : whole, isInAside)
    yield* this.writes.begin(scope)
    // Other arms may yet come to the unreached effects. So may handlers, to their own.
    if (!endsRun || scope.strand !== session.base.strand) return
    yield* this.rollbacks.undoUnreached(scope, (effect) => !this.mayYetBeReached(effect, scope))
  }

  /** On its way out from a scope, a run comes only to the handlers around it, and to rollbacks that are half done. */
  private mayYetBeReached(effect: EffectEntry, scope: Scope): boolean {
    const { base, saved } = this.session
    const owner = ownerOfAside(effect.address, addressOf(base).length)
    if (!owner) return false
    const isRollingBackAround = (other: EffectEntry): boolean =>
      other !== effect && other.state === 'undoing' && isWithin(other.address)(effect)
    return (
      isWithin(owner)({ address: addressOf(scope) }) || [...saved.journal.effects.values()].some(isRollingBackAround)
    )
  }

  /** `line` leads outward from the scope that is stopping. Returns whether the stop is sure to end the run. */
  private save(line: readonly Scope[], isInAside: boolean): boolean {
    const { session, local } = this
    const at = sourceOfStop(line)
    const outward = line.slice(line.indexOf(at))
    const stopped = outward.find((scope) => local.hasStopped(scope))
    if (stopped && session.waysBack.has(stopped.strand)) return false
    const outlook = this.outlooks.of(outward, isInAside || !session.settledStop)
    // A job whose handler has thrown has a saved stop, which only a failed attempt takes back.
    const decider = outlook.decider === session.base && this.savedAt ? undefined : outlook.decider
    const enclosure = decider ?? (isInAside ? this.handlerToResume(outward, outlook) : undefined)
    if (enclosure && (!stopped || stopped === enclosure)) {
      foresee(outward.slice(0, outward.indexOf(enclosure)), undefined)
      local.save(enclosure, at, outlook)
    }
    if (enclosure || stopped) return false
    if (session.savesSteps) foresee(outward, outlook.taker)
    if (outlook.taker) this.saveAttempt(line.slice(0, line.indexOf(outlook.taker) + 1))
    if (outlook.taker || isInAside) return false
    if (!this.savedAt || isJoinedAt(at, this.savedAt)) this.saveStop(at, outlook.rescuer)
    return true
  }

  /** A handler that has stopped can simply run again, unless it has rollbacks or handlers of its own to run. */
  private handlerToResume(outward: readonly Scope[], { taker, hasHandlers }: Outlook): Scope | undefined {
    const handler = outward.at(-1) as Scope
    const hasWorkLeft = hasHandlers || outward.some(({ strand }) => strand.undos.length > 0)
    return !taker && hasWorkLeft && this.local.isEnclosure(handler) ? handler : undefined
  }

  /** `line` leads from the scope that stopped up to that of the attempt. */
  private saveAttempt(line: readonly Scope[]): void {
    const attempt = line.at(-1) as Scope
    for (const strand of new Set(line.map(({ strand }) => strand))) this.rollbacks.markDue(strand, attempt)
    if (this.savedAt && (attempt === this.session.base || this.hasSavedStopIn(attempt))) {
      this.savedAt = undefined
      this.attempts.takeBackStop(attempt)
    } else if (!this.failedAttempts.has(attempt)) {
      this.attempts.noteFailed(attempt)
    }
    this.failedAttempts.add(attempt)
  }

  private hasSavedStopIn(scope: Scope): boolean {
    return scopesUpTo(this.session.top, this.savedAt as Scope).includes(scope)
  }

  /** A terminate keeps what is done, but not in the arms that it cuts short. Those roll back, whoever gets to do that. */
  private notKeptAt(at: Scope): EffectEntry[] {
    const { session, records } = this
    if (at.strand.outcome !== 'terminated') return []
    const strands = new Set([at, ...scopesUpTo(session.base, at), session.base].map(({ strand }) => strand))
    const kept = new Set([...strands].flatMap(({ undos }) => records.entriesOf(undos)))
    const isDone = ({ state }: EffectEntry): boolean => state === 'finished' || state === 'undoing'
    const depth = addressOf(session.base).length
    return [...session.saved.journal.effects.values()].filter(
      (effect) =>
        isDone(effect) && !kept.has(effect) && !records.unreached.has(effect) && !isBeside(effect.address, depth),
    )
  }

  private saveStop(at: Scope, rescuer: Scope | undefined): void {
    const { session } = this
    const { saved, base } = session
    const live = captureStop(base, at)
    const [facts, saveRest] = describeStop(saved, base, at, rescuer)
    const unreached = unlessEmpty([...this.records.unreached, ...this.notKeptAt(at)].map(({ n }) => n))
    const entry: StopEntry = { type: 'stop', at: saved.clock.now(), now: live.now, ...facts, unreached }
    this.doubts.noteAttemptsAround(at)
    session.record(entry, async () =>
      Object.assign(
        entry,
        await saveSnapshot(saved.contexts, live, { isThorough: true, onFault() {} }),
        await saveRest(),
      ),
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
function foresee(outward: readonly Scope[], taker: Scope | undefined): void {
  for (const scope of outward) {
    if (scope === taker) return void rulesOf(scope.node).foresee(scope, outward[0]?.strand)
    rulesOf(scope.node).foresee(scope, undefined)
  }
}
