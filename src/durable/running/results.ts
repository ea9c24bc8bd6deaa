import {
  type Address,
  addressOf,
  addressText,
  callHook,
  choicesIn,
  drive,
  generationsOf,
  holderOf,
  type Invocation,
  type Replay,
  type Routine,
  restoreEntry,
  restoreFailure,
  returnFromStep,
  type Scope,
  type Work,
} from '../../interpreter/ports/durable.js'
import type { Node, StepNode } from '../../tree/nodes.js'
import { type Layer, wholeOf } from '../format/contexts.js'
import type { AttemptEntry, EffectEntry, Entry, PartId, ResultEntry } from '../format/entries.js'
import { loadFailure, saveFailure } from '../format/failures.js'
import { partId } from '../format/history.js'
import { scopesUpTo } from '../positions/scopes.js'
import type { Effects } from './effects.js'
import type { Session } from './session.js'

/** These may run any number of times at one place. */
const REPEATED = ['onContextRestored', 'onCheckingContinueSignal', 'onContinueSignalChecked']
const JOB: PartId = { address: [], part: 'job' }

/** The counts of writes and of reads when a part began. */
interface Since {
  readonly version: number
  readonly reads: number
}

/** With `save: 'steps'`, notes what each part of a run did. A later pass applies that in the place of running the part. */
export class Results implements Replay {
  /** The steps that this pass has left behind, while there are results of an earlier one. */
  private readonly passed = new Set<string>()
  private readonly failedJobs: number
  /** When each object was last read, by a count of all reads. */
  private readonly readAt = new WeakMap<object, number>()
  private reads = 0

  constructor(
    private readonly session: Session,
    private readonly effects: Effects,
  ) {
    this.failedJobs = (this.known.get(partId(JOB)) as AttemptEntry | undefined)?.failed ?? 0
  }

  onRead(value: object): void {
    this.readAt.set(value, ++this.reads)
  }

  private get known(): Map<string, ResultEntry | AttemptEntry> {
    return this.session.saved.history.results
  }

  step(node: StepNode, scope: Scope, start: () => Work): Work {
    const { session } = this
    const isForward = (session.reentry?.isUnderWay || session.isCancelled || session.leaving) && !session.isAside(scope)
    if (!isForward) return this.run(scope, undefined, start)
    const isOnTheWay = session.reentry?.leadsThrough(node)
    if (session.leaving) return isOnTheWay ? start() : void session.imposeStop(scope)
    if (!isOnTheWay && session.isCancelled && !this.hasBegun(scope)) session.reachFrontier()
    return scope.mayProceed() ? this.run(scope, undefined, start) : undefined
  }

  part(scope: Scope, name: string, start: () => Work): Work {
    // A method and the hooks before it are one step, and may share instance fields.
    const isOfMethod = scope.invocation?.plan.body.kind !== 'chain'
    if (REPEATED.includes(name) || (isOfMethod && name === 'beforeAction')) return start()
    // Once the method has finished, what it did may be just what `validate` refuses.
    if (isOfMethod && name === 'validate' && this.known.size > 0 && !this.has(scope, 'body'))
      this.known.delete(partId(this.idOf(scope, name)))
    return this.run(scope, name, start)
  }

  *entry(scope: Scope, check: () => Work): Routine {
    const { plan } = scope.invocation as Invocation
    const { entry, body } = plan
    let hasRun = false
    const parse = (): Routine<unknown> => {
      hasRun = true
      return parsedBy(check, scope)
    }
    if (!this.isInUse(scope) || (entry.length === 0 && body.kind !== 'chain')) return yield check()
    const parsed = new Map((yield* this.once(scope, 'entry', parse, false)) as [string, unknown][] | undefined)
    if (hasRun) return
    restoreEntry(scope, plan, parsed)
    if (body.kind === 'chain' && scope.strand.ok) yield callHook(scope, 'onContextRestored')
  }

  /** Without `ask`, the answer is yes. */
  *decision(scope: Scope, name: string, ask?: () => Routine<unknown>): Routine<boolean> {
    const decide = (): Routine<boolean> => answerOf(ask)
    return Boolean(yield* this.isInUse(scope) ? this.once(scope, name, decide, false) : decide())
  }

  *choice(scope: Scope, select: () => Routine<string | null>): Routine<unknown> {
    return yield* this.isInUse(scope) ? this.once(scope, 'switch', select, false) : select()
  }

  has(scope: Scope, part: string): boolean {
    return this.known.size > 0 && this.known.has(partId(this.idOf(scope, part)))
  }

  failedAttempts(outer: Scope): number {
    return this.lastAttempt(outer)?.failed ?? 0
  }

  forgetAttempts(outer: Scope): void {
    if (!this.session.savesSteps && this.failedAttempts(outer) > 0) this.noteAttempts(outer, 0, undefined)
  }

  lastAttempt(outer: Scope): AttemptEntry | undefined {
    return this.known.size > 0 ? (this.known.get(partId(this.attemptsIn(outer, 'retry'))) as AttemptEntry) : undefined
  }

  noteAttempts(outer: Scope, failed: number, until: number | undefined): void {
    const { session } = this
    session.record({
      type: 'attempt',
      ...this.attemptsIn(outer, 'retry'),
      at: session.saved.clock.now(),
      failed,
      until,
    })
  }

  /** `attempt` is the scope of one attempt of a `retry`, of a step that is recovered, or of a job. */
  noteFailed(attempt: Scope, endsStop: boolean | undefined): void {
    const { session } = this
    // The default mode counts attempts only once it has had to save one.
    if (!session.savesSteps && !endsStop && this.known.size === 0) return
    const isJob = attempt === session.base
    if (attempt.node?.kind === 'recover' && !endsStop) return
    const id = isJob ? JOB : this.attemptsIn(attempt.parent as Scope, attempt.node?.kind)
    const failed = isJob ? this.failedJobs + 1 : attempt.cursor
    session.record({ type: 'attempt', ...id, at: session.saved.clock.now(), failed, endsStop: endsStop || undefined })
  }

  /** The results that lie beyond a position, as after a deployment has put a checkpoint before finished steps. */
  unreached(position: Address): Entry[] {
    const place = addressText(position)
    const isPassed = ({ address }: PartId): boolean =>
      place.startsWith(addressText(address)) ||
      address.some((_, depth) => this.passed.has(addressText(address.slice(0, depth + 1))))
    const beyond = [...this.known.values()].filter((entry) => entry.type === 'result' && !isPassed(entry))
    this.passed.clear()
    return beyond
  }

  private isInUse(scope: Scope): boolean {
    return this.session.savesSteps && !this.session.blocks.encloses(scope)
  }

  private hasBegun(scope: Scope): boolean {
    const step = addressText(addressOf(scope))
    return this.session.savesSteps && [...this.known.keys()].some((id) => id.startsWith(step))
  }

  private run(scope: Scope, part: string | undefined, start: () => Work): Work {
    return this.isInUse(scope) ? drive(this.runOnce(scope, part, start)) : start()
  }

  private *runOnce(scope: Scope, part: string | undefined, start: () => Work): Routine {
    returnFromStep(scope.strand, yield* this.once(scope, part, () => returnedBy(start, scope), true))
    if (part === undefined && this.known.size > 0) this.passed.add(addressText(addressOf(scope)))
  }

  private *once(
    scope: Scope,
    part: string | undefined,
    work: () => Routine<unknown>,
    isSpare: boolean,
  ): Routine<unknown> {
    const { session } = this
    const { strand } = scope
    const result =
      this.known.size > 0 ? (this.known.get(partId(this.idOf(scope, part))) as ResultEntry | undefined) : undefined
    const effects = (result?.effects ?? []).map((n) => session.saved.history.effects.get(n))
    // A step that has since been rolled back is not done.
    if (result && effects.every((effect) => effect?.state === 'finished'))
      return yield* this.apply(scope, result, effects as EffectEntry[])
    const since = { version: part === 'entry' ? Infinity : scope.values.timeline.now, reads: this.reads }
    const [errors, undos, signals] = [strand.errors.length, strand.undos.length, session.inbox.version]
    const value = yield* work()
    const isFinished = strand.ok || (part === 'handler' && strand.outcome !== 'exception')
    // A step that was told to give up may have. One with a wait in it has used a signal, which only a position can save.
    const hasUsedSignal = session.inbox.version > Math.max(signals, session.inbox.savedVersion)
    if (!isFinished || session.fault || scope.inherited.signal?.aborted || hasUsedSignal) return value
    const numbers =
      part === 'handler' ? [] : strand.undos.slice(undos).flatMap((undo) => this.effects.numberOf(undo) ?? [])
    const entry: ResultEntry = {
      type: 'result',
      ...this.idOf(scope, part),
      at: session.saved.clock.now(),
      outcome: strand.outcome,
      errors: strand.errors.length > errors ? strand.errors.slice(errors) : undefined,
      effects: numbers.length > 0 ? numbers : undefined,
    }
    this.note(entry, scope, since, value, isSpare)
    return value
  }

  /**
   * A result that cannot be saved is left out, and its step runs again after a crash. So does one that read a value which
   * cannot be saved, and may have changed it. Only a spare value may be lost.
   */
  private note(entry: ResultEntry, scope: Scope, since: Since, value: unknown, isSpare: boolean): void {
    const { writer, saved, base } = this.session
    const { contexts } = saved
    const { rules } = scope
    const { failure } = scope.strand
    const writes = scope.values.changes().filter(({ version }) => version > since.version)
    const wasRead = ({ value }: Layer[number]): boolean => (this.readAt.get(value as object) ?? 0) > since.reads
    const read = this.reads > since.reads ? wholeOf(scope.values).filter(wasRead) : []
    const isValueNeeded = !isSpare || (Object(value) === value && scopesUpTo(base, scope).some(capturesValue))
    saved.history.timeline.onResult(entry)
    writer.append(async () => {
      try {
        await contexts.refresh(read, rules)
        if (failure) entry.failure = await saveFailure(saved, failure)
        if (writes.length > 0) entry.writes = await contexts.save(writes, { rules })
        const saving = value === undefined ? undefined : contexts.saveValue('value', value)
        entry.value = await (isValueNeeded ? saving : saving?.catch(() => undefined))
      } catch {
        return undefined
      }
      this.session.noteFinished()
      return entry
    })
    this.session.saveIfForked(scope)
  }

  private *apply(scope: Scope, result: ResultEntry, effects: readonly EffectEntry[]): Routine<unknown> {
    const { session } = this
    const { contexts } = session.saved
    const { strand } = scope
    const load = async () =>
      [
        result.writes ? await contexts.load(result.writes) : [],
        await contexts.loadValue('value', result.value),
        result.failure && (await loadFailure(session.saved, result.failure)),
      ] as const
    const [writes = [], value, failure] = (yield* session.await(scope, load)) ?? []
    for (const { key, value, parses } of writes) scope.values.set(key, value, parses)
    for (const effect of effects) if (this.effects.unreached.has(effect)) this.effects.claim(effect, strand)
    for (const error of result.errors ?? []) strand.errors.push(error)
    strand.stop(result.outcome)
    restoreFailure(strand, failure)
    if (result.part === undefined && strand === session.base.strand) session.reentry?.end()
    return value
  }

  idOf(scope: Scope, part: string | undefined): PartId {
    const address = addressOf(scope)
    const generations = generationsOf(scope, address)
    const retries = scopesUpTo(this.session.base, scope).filter(({ node }) => node?.kind === 'retry')
    const attempts = [this.failedJobs + 1, ...retries.reverse().map(({ cursor }) => cursor)]
    // First attempts at the end are left out, so that giving a step `retry` does not lose its results.
    attempts.length = attempts.findLastIndex((number) => number > 1) + 1
    return {
      address,
      part,
      generations: generations.length > 0 ? generations : undefined,
      attempts: attempts.length > 0 ? attempts : undefined,
    }
  }

  private attemptsIn(outer: Scope, part: string | undefined): PartId {
    return { ...this.idOf(outer, part), generations: undefined }
  }
}

function* returnedBy(start: () => Work, scope: Scope): Routine<unknown> {
  yield start()
  return scope.strand.value
}

function* answerOf(ask: (() => Routine<unknown>) | undefined): Routine<boolean> {
  return !ask || Boolean(yield* ask())
}

/** The inputs that a class's contracts and defaults change, as pairs of key and value. */
function* parsedBy(check: () => Work, scope: Scope): Routine<unknown> {
  const { entry } = (scope.invocation as Invocation).plan
  const given = entry.map(({ key }) => scope.values.get(key))
  yield check()
  return entry.flatMap(({ key }, index) =>
    Object.is(scope.values.get(key), given[index]) ? [] : [[key, scope.values.get(key)]],
  )
}

/** Whether the step that a scope is running has `as`. */
function capturesValue(scope: Scope): boolean {
  const holder = holderOf(scope)
  const step = holder?.kind === 'each' || holder?.kind === 'repeat' ? holder.body : choicesIn(holder)[scope.cursor]
  let wrapped: Node | undefined = step?.body
  while (wrapped?.kind === 'undoable' || wrapped?.kind === 'recover') wrapped = wrapped.body
  return wrapped?.kind === 'capture'
}
