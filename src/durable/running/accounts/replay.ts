import {
  type Address,
  addressOf,
  addressText,
  callHook,
  drive,
  type Routine,
  restoreEntry,
  returnFromStep,
  type Scope,
  type Work,
} from '../../../interpreter/ports/durable.js'
import type { StepNode } from '../../../tree/nodes.js'
import type { Entry, PartId } from '../../format/entries.js'
import type { JournalState } from '../../format/journal-state.js'
import { isWithin } from '../../positions/addresses.js'
import type { LostWrites } from '../problems/lost-writes.js'
import type { Session } from '../session/session.js'
import type { Attempts } from './attempts.js'
import type { Results } from './results.js'

/** These hooks may run any number of times at one place, so they have no result. */
const REPEATED_HOOKS = ['onContextRestored', 'onCheckingContinueSignal', 'onContinueSignalChecked']

/** Decides for each part of a run whether it runs, or an earlier pass's result takes its place. */
export class Replay {
  /** The steps that this pass has left behind, while there are results of an earlier one. */
  private readonly passed = new Set<string>()

  constructor(
    private readonly session: Session,
    private readonly results: Results,
    private readonly attempts: Attempts,
    private readonly lostWrites: LostWrites,
  ) {}

  step(node: StepNode, scope: Scope, start: () => Work): Work {
    const { session } = this
    const { reentry, settledStop, isCancelled } = session
    const way = session.waysBack.get(scope.strand)
    if (way) return way.reentry.leadsThrough(node) ? start() : void way.arrive()
    const mayBeKeptOut = reentry.isUnderWay || isCancelled || settledStop
    if (!mayBeKeptOut || session.isAside(scope)) return this.run(scope, undefined, start)
    const isOnTheWay = reentry.leadsThrough(node)
    if (settledStop) return isOnTheWay ? start() : void session.imposeStop(scope)
    // A cancel takes effect at the first step that no earlier pass has been in.
    if (isCancelled && !isOnTheWay && !this.hasBegun(scope)) session.reachFrontier()
    return scope.mayProceed() ? this.run(scope, undefined, start) : undefined
  }

  part(scope: Scope, name: string, start: () => Work): Work {
    if (REPEATED_HOOKS.includes(name)) return start()
    // A method and the hooks before it may share instance fields, so the hooks run again if the method does.
    if (scope.invocation?.plan.body.kind !== 'chain') {
      if (name === 'beforeAction') return start()
      // Once the method has finished, what it did may be just what `validate` refuses.
      if (name === 'validate' && !this.has(scope, 'body')) this.results.forget(scope, name)
    }
    return this.run(scope, name, start)
  }

  *entry(scope: Scope, check: () => Work): Routine {
    const plan = planAt(scope)
    const isChain = plan.body.kind === 'chain'
    const hasResult = this.session.savesStepsIn(scope) && (isChain || plan.entry.length > 0)
    if (!hasResult) return yield check()
    let hasRun = false
    const parse = (): Routine<unknown> => {
      hasRun = true
      return parsedBy(check, scope)
    }
    const parsed = new Map((yield* this.once(scope, 'entry', parse, false)) as [string, unknown][] | undefined)
    if (hasRun) return
    restoreEntry(scope, plan, parsed)
    if (isChain && scope.strand.ok) yield callHook(scope, 'onContextRestored')
  }

  answer(scope: Scope, part: string, ask: () => Routine<unknown>): Routine<unknown> {
    return this.session.savesStepsIn(scope) ? this.once(scope, part, ask, false) : ask()
  }

  /** Without `ask`, the answer is yes. */
  *decision(scope: Scope, name: string, ask?: () => Routine<unknown>): Routine<boolean> {
    return Boolean(yield* this.answer(scope, name, () => answerOf(ask)))
  }

  choice(scope: Scope, select: () => Routine<string | null>): Routine<unknown> {
    return this.answer(scope, 'switch', select)
  }

  has(scope: Scope, part: string): boolean {
    return this.results.find(scope, part) !== undefined
  }

  failedAttempts(outer: Scope): number {
    return this.attempts.failed(outer)
  }

  forgetAttempts(outer: Scope): void {
    this.attempts.forget(outer)
  }

  /** The results that lie beyond a position, as after a deployment has put a checkpoint before finished steps. */
  takeResultsBeyond(position: Address): Entry[] {
    const isPassed = ({ address }: PartId): boolean =>
      isWithin(address)({ address: position }) ||
      address.some((_, depth) => this.passed.has(addressText(address.slice(0, depth + 1))))
    const { resultOutlines, outline } = this.session.saved
    const beyond = [...this.known.values()].filter((entry) => entry.type === 'result').filter((one) => !isPassed(one))
    this.passed.clear()
    for (const result of beyond) this.lostWrites.onReplay(result)
    return resultOutlines.withOutlines(outline.entry, beyond)
  }

  private get known(): JournalState['results'] {
    return this.session.saved.journal.results
  }

  private hasBegun(scope: Scope): boolean {
    const step = addressText(addressOf(scope))
    return this.session.savesSteps && [...this.known.keys()].some((id) => id.startsWith(step))
  }

  private run(scope: Scope, part: string | undefined, start: () => Work): Work {
    return this.session.savesStepsIn(scope) ? drive(this.runOnce(scope, part, start)) : start()
  }

  private *runOnce(scope: Scope, part: string | undefined, start: () => Work): Routine {
    const since = scope.values.timeline.now
    returnFromStep(scope.strand, yield* this.once(scope, part, () => returnedBy(start, scope), true))
    if (part !== undefined || this.known.size === 0) return
    this.passed.add(addressText(addressOf(scope)))
    this.lostWrites.onStepEnd(scope, since)
  }

  private *once(
    scope: Scope,
    part: string | undefined,
    work: () => Routine<unknown>,
    isOptional: boolean,
  ): Routine<unknown> {
    const { results } = this
    const result = results.find(scope, part)
    if (result && results.stands(result)) {
      this.lostWrites.onReplay(result)
      return yield* results.apply(scope, result)
    }
    const before = results.before(scope, part)
    const value = yield* work()
    results.save(scope, part, before, { value, isOptional })
    return value
  }
}

function planAt({ invocation }: Scope): NonNullable<Scope['invocation']>['plan'] {
  return (invocation as NonNullable<typeof invocation>).plan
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
  const inputs = (): [string, unknown][] => planAt(scope).entry.map(({ key }) => [key, scope.values.get(key)])
  const given = inputs().map(([, value]) => value)
  yield check()
  return inputs().filter(([, value], index) => !Object.is(value, given[index]))
}
