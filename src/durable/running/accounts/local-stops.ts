import {
  addressOf,
  isArm,
  type Routine,
  restoreTaken,
  type Scope,
  type Work,
} from '../../../interpreter/ports/durable.js'
import type { Node } from '../../../tree/nodes.js'
import type { Layer } from '../../format/contexts.js'
import type { EffectEntry, LocalStop, ResultEntry } from '../../format/entries.js'
import { partId } from '../../format/journal-state.js'
import { unlessEmpty, unlessFalse } from '../../format/omitting.js'
import { isBeside, isWithin } from '../../positions/addresses.js'
import { captureLocalStop, type LiveSnapshot, loadSnapshot, saveSnapshot } from '../../positions/capture.js'
import { effectsAround, scopesUpTo } from '../../positions/scopes.js'
import type { Route } from '../../positions/steps.js'
import type { Doubts } from '../problems/doubts.js'
import type { SettledStop } from '../session/phase.js'
import type { Session } from '../session/session.js'
import { WayBack } from '../session/way-back.js'
import type { Attempts } from './attempts.js'
import type { EffectRecords } from './effect-records.js'
import type { Outlook } from './outlook.js'
import type { Rollbacks } from './rollbacks.js'
import type { SavedRescues } from './saved-rescues.js'
import { describeStop, isJoinedAt, loadStop } from './saved-stops.js'

/** Keeps its layers apart from a position's, which are each saved as their difference from the last. */
const LOCAL = 'local '

/** A scope that a stop may end at, while its body runs. */
interface Enclosure {
  /** The version of the context when it began. */
  readonly since: number
  /** Where its stop was saved. */
  savedAt?: Scope
}

/**
 * With `save: 'steps'`: the stops that may end only an attempt, a recovered step, a handler or a rollback. Such a stop is saved as the
 * run's own is. A later pass replays the run as far as that scope, and goes back down to the stop from there. So the
 * rollbacks and handlers that are left do run, and only then does a `retry` or a `recover` decide.
 */
export class LocalStops {
  private readonly enclosures = new WeakMap<Scope, Enclosure>()

  constructor(
    private readonly session: Session,
    private readonly records: EffectRecords,
    private readonly doubts: Doubts,
    private readonly rollbacks: Rollbacks,
    private readonly attempts: Attempts,
    private readonly rescues: SavedRescues,
  ) {}

  /** Runs the body of such a scope, or what an earlier pass has left of it. */
  *enclose(base: Scope, start: () => Work): Routine {
    const { results } = this.session.saved.journal
    const enclosure: Enclosure = { since: base.values.timeline.now }
    const known = results.size > 0 ? results.get(partId(this.idOf(base))) : undefined
    const stop = known?.type === 'result' ? known.stop : undefined
    this.enclosures.set(base, enclosure)
    if (stop) {
      enclosure.savedAt = base
      yield* this.goBack(base, stop, start)
    } else {
      yield* this.finishDueRollbacks(base)
      if (base.strand.ok) yield start()
    }
    this.enclosures.delete(base)
  }

  isEnclosure(scope: Scope): boolean {
    return this.enclosures.has(scope)
  }

  /** Whether the scope's body is leaving after a stop that is saved. */
  hasStopped(scope: Scope): boolean {
    return this.enclosures.get(scope)?.savedAt !== undefined
  }

  /** The numbers of the effects whose rollbacks a way back will finish, with the context that they write to. */
  awaitedRollbacks(): Set<number> {
    const { journal, outline } = this.session.saved
    const awaited = [...journal.results.values()].flatMap((entry) => {
      const stop = entry.type === 'result' && entry.stop
      const isStillInFlow = stop && typeof outline.routeTo(entry.address, [stop.kind]) !== 'string'
      return isStillInFlow ? (stop.pending ?? []) : []
    })
    return new Set(awaited)
  }

  save(base: Scope, at: Scope, { rescuer, taker }: Outlook): void {
    const { session } = this
    const { saved } = session
    const enclosure = this.enclosures.get(base) as Enclosure
    if (enclosure.savedAt && !isJoinedAt(at, enclosure.savedAt)) return
    enclosure.savedAt = at
    this.doubts.noteAttemptsAround(at)
    const live = captureLocalStop(base, at, enclosure.since)
    const [facts, saveRest] = describeStop(saved, base, at, rescuer)
    const stop = {
      ...facts,
      kind: (base.node as Node).kind,
      isTaken: unlessFalse(taker === base && !rescuer && at.isRescuable),
      pending: numbersOf(this.pendingAt(base, at)),
      underWay: numbersOf(this.underWayAt(base, at)),
    }
    const entry: ResultEntry = { type: 'result', ...this.idOf(base), at: saved.clock.now() }
    session.writer.append(async () => {
      const snapshot = await saveSnapshot(saved.contexts, live, { isThorough: true, onFault() {} }, LOCAL)
      return { ...entry, stop: { ...stop, ...snapshot, ...(await saveRest()) } }
    })
  }

  private *goBack(base: Scope, saved: LocalStop, start: () => Work): Routine {
    const { session, records, rescues } = this
    const loaded = yield* session.store.await(base, () => this.load(saved))
    if (!loaded) return
    const [stop, { now, root, frames }] = loaded
    restoreWrites(base, root, now)
    if (saved.isTaken) restoreTaken(base, stop.error)
    for (const effect of this.effectsNumbered(saved.underWay)) this.doubts.onKnownToHaveStopped(effect)
    const depth = addressOf(base).length
    const address = saved.address.slice(depth)
    const route = routeBelow(base, depth, session.saved.outline.routeToward(saved.address))
    const isInside = isInsideOf(base)
    // A step around the stop has its rollback pending by now, if that covers its start.
    const isAround = (effect: EffectEntry): boolean =>
      effect.state === 'finished' && isInside(effect) && isWithin(effect.address)(saved)
    const around = [...records.unreached].filter(isAround)
    const pending = [...new Set([...this.effectsNumbered(saved.pending), ...around])].filter((one) =>
      records.unreached.has(one),
    )
    const undosOutside = this.rollbacks.claimAlong(base.strand, pending, address, depth)
    rescues.expect(stop)
    const onFrame = rescues.onFrame.bind(rescues, stop)
    const way = new WayBack(base, stop, { route, address, frames, undosOutside, onFrame })
    session.waysBack.set(base.strand, way)
    if (way.reentry.isUnderWay) yield start()
    if (!session.isHalted) way.arrive()
    session.waysBack.delete(base.strand)
    // Other arms may have finished steps after the stop.
    yield* this.rollbacks.undoUnreached(base, (effect) => effect.context !== undefined && isInside(effect))
  }

  /** Those of an earlier attempt, which must be over before this one takes their steps for done. */
  private *finishDueRollbacks(base: Scope): Routine {
    if (this.records.unreached.size === 0) return
    const isInside = isInsideOf(base)
    yield* this.rollbacks.undoUnreached(base, (effect) => effect.state === 'undoing' && isInside(effect))
  }

  private async load(stop: LocalStop): Promise<[SettledStop, LiveSnapshot]> {
    const { saved } = this.session
    return [await loadStop(saved, stop), await loadSnapshot(saved.contexts, stop, LOCAL)]
  }

  /** The finished steps in the scope, oldest first. */
  private pendingAt(base: Scope, at: Scope): EffectEntry[] {
    const strands = new Set([base, ...scopesUpTo(base, at).reverse()].map(({ strand }) => strand))
    return [...strands].flatMap(({ undos }) => this.records.entriesOf(undos))
  }

  /** The steps around the stop that are in no doubt. Not those around an arm, in which other code may be running. */
  private underWayAt(base: Scope, at: Scope): EffectEntry[] {
    const arm = base.closest(isArm)
    const shared = arm ? effectsAround(arm) : []
    return effectsAround(at)
      .flatMap((effect) => (shared.includes(effect) ? [] : (this.records.entryOf(effect) ?? [])))
      .filter((entry) => this.doubts.isUnderWayForSure(entry))
  }

  private effectsNumbered(numbers: readonly number[] = []): EffectEntry[] {
    return numbers.flatMap((n) => this.session.saved.journal.effects.get(n) ?? [])
  }

  private idOf(base: Scope): ReturnType<Attempts['idOf']> {
    return this.attempts.lastingIdOf(base, `stop in ${(base.node as Node).kind}`)
  }
}

/** Makes a test for the effects of a scope's body. Not those of its handlers, or of a `rollback` option around a `retry`. */
function isInsideOf(base: Scope): (effect: EffectEntry) => boolean {
  const step = addressOf(base)
  const isInStep = isWithin(step)
  const isOwnOption = ({ address, by }: EffectEntry): boolean => by === 'undoable' && address.length === step.length
  return (effect) =>
    isInStep(effect) && !isBeside(effect.address, step.length) && !(base.node?.kind === 'retry' && isOwnOption(effect))
}

function numbersOf(effects: readonly EffectEntry[]): readonly number[] | undefined {
  return unlessEmpty(effects.map(({ n }) => n))
}

/** The frames below keep the versions that they were saved with, so later writes must have higher ones. */
function restoreWrites({ values }: Scope, writes: Layer, now: number): void {
  values.timeline.now = Math.max(values.timeline.now, now)
  for (const { key, value, parses } of writes) values.set(key, value, parses)
}

/** The part of a route that lies below a scope, which is `depth` steps down. */
function routeBelow({ node }: Scope, depth: number, route: Route): Route {
  const steps = route.flatMap(({ kind }, index) => (kind === 'step' ? index : []))
  const index = route.indexOf(node as Node, steps[depth - 1] ?? 0)
  return index < 0 ? [] : route.slice(index + 1)
}
