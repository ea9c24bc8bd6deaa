import {
  addressOf,
  addressOfUndo,
  type Effect,
  markCommitted,
  type Routine,
  type Scope,
  type Strand,
  stepOf,
  type Undo,
  uncommittedOf,
} from '../../../interpreter/ports/durable.js'
import type { HandoffNode, JobNode } from '../../../tree/durable-nodes.js'
import type { Node } from '../../../tree/nodes.js'
import type { EffectEntry } from '../../format/entries.js'
import { isBeside, isWithin } from '../../positions/addresses.js'
import type { Doubts } from '../problems/doubts.js'
import type { Session } from '../session/session.js'
import { blockName, contextOf, type EffectRecords, type StepId } from './effect-records.js'
import type { Rollbacks } from './rollbacks.js'

/** Records the start and the end of each effect: a step that has a rollback, an `.around` block, or a job. */
export class Effects {
  constructor(
    private readonly session: Session,
    private readonly records: EffectRecords,
    private readonly doubts: Doubts,
    private readonly rollbacks: Rollbacks,
  ) {}

  started(effect: Effect): void {
    const { session, records } = this
    const { scope, option, owner = scope } = effect
    if (session.blocks.encloses(scope)) return
    const by = option?.rollback ? 'undoable' : 'interactor'
    const step = stepOf(scope)
    const known = records.find(step, by)
    const { state, context } = known ?? {}
    if (session.isBackAtStop(scope) && state !== 'started') return void records.markDealtWith(effect)
    const isPending = state === 'finished' && !records.unreached.has(known as EffectEntry)
    if (isPending) return
    // With `rollbackOn: 'start'`, the rollback must be able to run although the step never ends.
    const fromStart = option?.onStart && !context ? contextOf(owner) : undefined
    const isRecorded = state === 'started' && !fromStart
    records.reach(
      effect,
      isRecorded ? (known as EffectEntry) : records.write(step, { by, state: 'started' }, fromStart),
    )
  }

  finished(undo: Undo): void {
    const { session, records } = this
    const { scope, effect, generations = [] } = undo
    if (session.blocks.encloses(scope)) return
    if (records.isDealtWith(effect)) return void records.markDealtWith(undo)
    const by = (scope.node as Node).kind as 'undoable' | 'interactor'
    const step = [addressOfUndo(undo), generations] as const
    const known = records.find(step, by)
    const doubt = this.doubts.factsAtFinish(undo, known)
    if (known && wasCommitted(known)) markCommitted(undo)
    // An empty list takes back what an earlier go has saved.
    const uncommitted = uncommittedOf(undo) ?? (known?.uncommitted && [])
    records.reach(undo, records.write(step, { by, state: 'finished', uncommitted, ...doubt }, undo))
    session.store.saveIfForked(scope)
  }

  /** One in an open block is recorded when the block ends. */
  putOff(undo: Undo): void {
    const { session, records } = this
    if (session.blocks.encloses(undo.scope)) return
    records.reach(undo, records.write([addressOfUndo(undo), []], { by: 'afterSuccess', state: 'finished' }, undo))
  }

  failed(effect: Effect): void {
    const { records, doubts } = this
    if (records.isDealtWith(effect)) return
    const entry = records.entryOf(effect)
    if (!entry) return void doubts.onFailedUnrecorded(effect)
    if (entry.state !== 'started') return
    doubts.noteAttemptsOf(effect)
    // With a context, an earlier pass finished it, and that is still to be rolled back.
    if (!entry.context) doubts.closeOrList(entry)
    else if (effect.scope.strand.outcome === 'terminated') doubts.onTerminatedHalfWay(entry)
    else records.unreached.add(entry)
  }

  keep({ undos }: Strand): void {
    for (const entry of this.records.entriesOf(undos.splice(0))) this.doubts.closeOrList(entry)
  }

  undoing(undo: Undo, scope: Scope): Routine<Undo | undefined> {
    return this.rollbacks.prepare(undo, scope)
  }

  undone(undo: Undo, failure: [error: unknown] | undefined): void {
    this.rollbacks.onEnd(undo, failure)
  }

  hasUnreachedIn(scope: Scope): boolean {
    const { unreached } = this.records
    return unreached.size > 0 && [...unreached].some(isWithin(addressOf(scope)))
  }

  /**
   * A rollback in a block gives its step new keys, so running the block again settles no doubt about the run before. Each
   * such run therefore has a generation, and an entry, of its own. So has one after a deployment has changed its steps.
   */
  startedBlock(effect: Effect): void {
    const { records } = this
    const [address, generations] = stepOf(effect.scope)
    const ofSteps = address.map((_, depth) => generations[depth] ?? 0)
    const latest = (): StepId => [address, [...ofSteps, records.generationOf(blockName(address))]]
    const digest = this.session.saved.outline.digestBelow(address)
    const earlier = records.find(latest(), 'around')
    if (earlier?.digest && earlier.digest !== digest) records.renewBlock(earlier)
    records.reach(effect, records.write(latest(), { by: 'around', state: 'started', digest }))
  }

  /**
   * A block that succeeds settles the doubt about an earlier go that was cut short, if it has repeated all that this can
   * have done. `effects` is how many steps with a rollback that takes.
   */
  endedBlock(effect: Effect, effects: number): void {
    const { records } = this
    const { strand, earlierUndos } = effect.scope
    const undos = strand.undos.slice(earlierUndos)
    const unrecorded = undos.filter((undo) => !records.entryOf(undo) && !records.isDealtWith(undo))
    const own = unrecorded.filter(({ isPutOff }) => !isPutOff)
    const entry = records.entryOf(effect)
    if (entry) {
      if (!strand.ok) this.failed(effect)
      else if (own.length < effects) this.doubts.closeOrList(entry)
      else records.close(entry)
      // These rollbacks will give their steps new keys, and leave in the database what an earlier go has committed.
      if (own.some(({ lost }) => lost)) records.renewBlock(entry)
    }
    for (const undo of unrecorded) {
      if (undo.isPutOff) this.putOff(undo)
      else this.finished(undo)
    }
  }

  /** It gets its row with the next position, or with the ending. */
  addJob({ kind, continueFrom }: JobNode | HandoffNode, scope: Scope): void {
    const { records } = this
    const step = [addressOf(scope), []] as const
    if (records.find(step, 'job')?.job) return
    const answer = kind === 'job' ? continueFrom : undefined
    const entry = records.write(step, { by: 'job', state: 'finished', answer }, contextOf(scope))
    records.unlaunched.add(entry)
    if (!isBeside(entry.address)) this.rollbacks.claim(entry, scope.strand)
  }
}

function wasCommitted({ context, uncommitted = [] }: EffectEntry): boolean {
  return context !== undefined && uncommitted.length === 0
}
