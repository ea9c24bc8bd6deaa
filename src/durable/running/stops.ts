import {
  addressOf,
  drive,
  failureOf,
  foreseeRecovery,
  holderOf,
  isAside,
  isRecovered,
  isRetried,
  nearestRescue,
  type Scope,
  type StopLog,
  type Work,
} from '../../interpreter/ports/durable.js'
import type { Rescue } from '../../tree/nodes.js'
import type { StopEntry } from '../format/entries.js'
import { reviveError, saveError } from '../format/errors.js'
import { saveFailure } from '../format/failures.js'
import { capture, framedScopes, isLeavable, saveSnapshot } from '../positions/capture.js'
import { scopesUpTo } from '../positions/scopes.js'
import type { Effects } from './effects.js'
import { isBeside } from './job-rows.js'
import type { Results } from './results.js'
import type { Session, Stop } from './session.js'

/**
 * Gives a run one direction. A stop that will end the run is saved before its first rollback or handler, and whoever takes
 * the run up from there can only finish leaving. One that a `retry` or a `recover` will take is saved as a failed attempt.
 */
export class Stops implements StopLog {
  private rescuer: Scope | undefined
  /** Where the saved stop happened. */
  private savedAt: Scope | undefined
  private readonly failedAttempts = new WeakSet<Scope>()

  constructor(
    private readonly session: Session,
    private readonly effects: Effects,
    private readonly replay: Results,
  ) {}

  private get resumedError(): Error | undefined {
    return this.session.leaving?.error
  }

  resume(stop: Stop): void {
    this.session.leaving = { stop, error: stop.error && reviveError(stop.error), isReached: false }
    if (this.session.saved.history.stop) this.savedAt = this.session.base
  }

  onFrame(scope: Scope, index: number, isLast: boolean): void {
    if (index === this.session.leaving?.stop.rescue?.frame) this.rescuer = scope
    if (isLast) this.session.imposeStop(scope)
  }

  stopping(scope: Scope): Work {
    const { session } = this
    if (session.fault || session.blocks.encloses(scope)) return undefined
    const all = scopesUpTo(session.base, scope)
    const end = all.findIndex(isAside)
    const line = end < 0 ? [...all, session.base] : all.slice(0, end + 1)
    if (end < 0) this.session.imposeStop(scope)
    // An arm that is aborted is not the cause.
    const { strand } = line.findLast((one) => !one.strand.ok) ?? scope
    const outward = line.slice(line.findIndex((one) => one.strand === strand))
    const [rescuer, attempt] = this.takerOf(outward, end >= 0 || !session.leaving)
    if (session.savesSteps) this.foresee(outward, attempt, rescuer !== undefined)
    if (attempt) return void this.saveAttempt(line.slice(0, line.indexOf(attempt) + 1))
    if (end >= 0) return undefined
    const [at] = outward as [Scope]
    const isJoined =
      this.savedAt && this.savedAt.strand !== strand && scopesUpTo(session.top, this.savedAt).includes(at)
    if (!this.savedAt || isJoined) this.saveStop(at, rescuer)
    // While arms are under way, they may yet come to these. So may handlers, to their own.
    const depth = addressOf(session.base).length
    if (scope.strand !== session.base.strand) return undefined
    return drive(this.effects.undoUnreached(scope, (effect) => !isBeside(effect, depth)))
  }

  rescueOf(scope: Scope): Rescue | undefined {
    const { error } = scope.strand
    if (!this.resumedError || error !== this.resumedError) return rescueIn(scope, error)
    const saved = scope === this.rescuer ? this.session.leaving?.stop.rescue : undefined
    const rescue = saved && rescuesFor(scope, saved.classes)[saved.nth]
    const errorClass = rescue?.classes.find(
      ({ name }) => name === this.resumedError?.name || rescue.classes.length === 1,
    )
    if (errorClass && !(error instanceof errorClass)) {
      Object.defineProperty(error, 'name', { value: this.resumedError.name, writable: true, configurable: true })
      Object.setPrototypeOf(error, errorClass.prototype)
    }
    return rescue
  }

  /** Looks ahead for the `retry` or the `recover` that will take a stop, or else for its `.rescueFrom`. */
  private takerOf(outward: readonly Scope[], mayGoOn: boolean): [rescuer?: Scope, attempt?: Scope] {
    const { isRescuable, strand } = outward[0] as Scope
    const { error } = strand
    let rescuer: Scope | undefined
    for (const scope of isRescuable || strand.outcome === 'failure' ? outward : []) {
      if (isRescuable && !rescuer && (error === this.resumedError ? scope === this.rescuer : rescueIn(scope, error)))
        rescuer = scope
      const isThrown = isRescuable && !rescuer
      const isTaken = (): unknown =>
        (isThrown && this.isRetried(scope, error)) || isRecovered(scope, isThrown ? { error } : failureOf(strand))
      if (mayGoOn && isTaken()) return [rescuer, scope]
    }
    return [rescuer]
  }

  /** Saves the recovery that is to come, so that a crash in its rollbacks does not bring the step back. */
  private foresee(outward: readonly Scope[], taker: Scope | undefined, isRescued: boolean): void {
    for (const scope of outward) {
      const isTried = scope.node?.kind === 'recover' && scope.cursor === 0
      if (isTried) foreseeRecovery(scope, scope === taker ? outward[0]?.strand : undefined, isRescued)
      if (scope === taker) return
    }
  }

  private isRetried(scope: Scope, error: unknown): unknown {
    if (scope === this.session.base) return this.session.duties.isRetried?.()
    try {
      return scope.node?.kind === 'retry' && isRetried(scope, error)
    } catch {
      // The `retry` meets the same error when it asks.
      return false
    }
  }

  /** `line` leads from the scope that stopped up to that of the attempt. */
  private saveAttempt(line: readonly Scope[]): void {
    const { session } = this
    const attempt = line.at(-1) as Scope
    for (const { undos } of new Set(line.map(({ strand }) => strand))) for (const undo of undos) this.effects.doom(undo)
    const endsStop =
      this.savedAt && (attempt === session.base || scopesUpTo(session.top, this.savedAt).includes(attempt))
    if (endsStop) this.savedAt = undefined
    if (endsStop || !this.failedAttempts.has(attempt)) this.replay.noteFailed(attempt, endsStop)
    this.failedAttempts.add(attempt)
  }

  private saveStop(at: Scope, rescuer: Scope | undefined): void {
    const { session, effects } = this
    const { saved, base } = session
    const { outcome = 'failure', errors, invalid, error, failure } = at.strand
    const live = capture(base, at)
    const frames = live.frames.slice(0, live.frames.findLastIndex(isLeavable) + 1).map(({ kept: _, ...frame }) => frame)
    const rescue = rescuer && rescueIn(rescuer, error)
    const classes = rescue?.classes.map(({ name }) => name) ?? []
    const unreached = [...effects.unreached].map(({ n }) => n)
    const entry: StopEntry = {
      type: 'stop',
      at: saved.clock.now(),
      now: live.now,
      address: addressOf(at),
      outcome,
      errors: errors.length > 0 ? [...errors] : undefined,
      invalid: invalid || undefined,
      error: outcome === 'exception' || error !== undefined ? saveError(error) : undefined,
      rescue: rescue && {
        frame: framedScopes(base, at).indexOf(rescuer),
        classes,
        nth: rescuesFor(rescuer, classes).indexOf(rescue),
      },
      unreached: unreached.length > 0 ? unreached : undefined,
    }
    for (let { effect } = at.inherited; effect; effect = effect.outer) effects.noteUncertain(effect)
    const options = { isThorough: true, onFault: (): void => {} }
    session.record(entry, async () =>
      Object.assign(entry, await saveSnapshot(saved.contexts, { ...live, frames }, options), {
        failure: failure && (await saveFailure(saved, failure)),
      }),
    )
    session.writer.noteProgress()
    this.savedAt = at
  }
}

function rescueIn(scope: Scope, error: unknown): Rescue | undefined {
  const chain = holderOf(scope)
  return chain?.kind === 'chain' ? nearestRescue(chain, error) : undefined
}

function rescuesFor(scope: Scope, names: readonly string[]): Rescue[] {
  const chain = holderOf(scope)
  return chain?.kind === 'chain'
    ? chain.rescues.filter(({ classes }) => String(classes.map(({ name }) => name)) === String(names))
    : []
}
