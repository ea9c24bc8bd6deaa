import { type Access, assertOpen } from '../../context/access.js'
import { commit } from '../../context/commit.js'
import { snapshot } from '../../context/copy.js'
import { ErrorList } from '../../context/errors.js'
import { guard } from '../../context/guard.js'
import type { Slots } from '../../context/slots.js'
import { INSPECT } from '../../shared/values.js'
import type { CodeNode, UserFunction } from '../../tree/nodes.js'
import { raise, settle } from '../awaiting/settle.js'
import type { Receiver } from '../awaiting/waiter.js'
import type { Routine, Work } from '../awaiting/work.js'
import { blame, pathTo } from '../naming/blame.js'
import type { Instance } from '../setup/plan.js'
import type { PendingCall } from '../state/journal.js'
import { type Outcome, stronger } from '../state/outcome.js'
import type { Invocation, Scope } from '../state/scope.js'
import type { DirectCalls } from './direct-calls.js'
import { type FlowOwner, StepFlow } from './step-flow.js'
import { check } from './verdicts.js'

/** One call of a user's function or method, with a context and a flow that last as long as it does. */
export class Call implements Access, Receiver, PendingCall {
  readonly scope: Scope
  readonly step: string
  open = true
  staged: Slots = undefined
  drafts: Access['drafts'] = undefined
  missed: Access['missed'] = undefined
  readonly context: Record<string, unknown> = guard(this)
  /** What the flow's verbs recorded. */
  outcome: Outcome | undefined = undefined
  reason: FlowOwner['reason'] = undefined
  directCalls: DirectCalls | undefined = undefined
  protected addedError = false
  private errorList: ErrorList | undefined = undefined
  private stepFlow: StepFlow | undefined = undefined
  /** Takes the return value of code that is not a step, so that it does not become the run's `value`. */
  private readonly take: ((value: unknown) => void) | undefined

  constructor(scope: Scope, step: string, take?: (value: unknown) => void) {
    this.scope = scope
    this.step = step
    this.take = take
  }

  get errors(): ErrorList {
    this.errorList ??= new ErrorList(this.scope.errors, () => {
      if (!this.isHeard) assertOpen(this, 'errors')
      this.addedError = true
    })
    // A wrapper's list has grown by what the steps inside it added.
    return ErrorList.refreshed(this.errorList)
  }

  get flow(): StepFlow {
    this.stepFlow ??= new StepFlow(this)
    return this.stepFlow
  }

  get isWrapper(): boolean {
    return false
  }

  /** Whether its verbs and errors still count. */
  get isHeard(): boolean {
    return this.open
  }

  close(): void {
    this.open = false
  }

  /** Unless `args` are given, a function gets `(context, flow)` and a method gets none. */
  start(code: CodeNode, args?: unknown[]): Work {
    return this.scope.run.journal ? this.startStored(code, args) : this.invoke(code, args)
  }

  private startStored(code: CodeNode, args?: unknown[]): Work {
    return this.scope.run.journal?.admit(this, () => this.invoke(code, args))
  }

  private invoke(code: CodeNode, args?: unknown[]): Work {
    let value: unknown
    try {
      if (args) value = this.apply(code, args)
      else if (code.kind === 'function') value = code.run.call(undefined, this.context, this.flow)
      // The literal name, again, is the faster one.
      else value = code.name === 'perform' ? (this.instance().perform as UserFunction)() : this.apply(code, [])
    } catch (error) {
      return this.reject(error)
    }
    return settle(this.scope, value, this)
  }

  private apply(code: CodeNode, args: unknown[]): unknown {
    if (code.kind === 'function') return Reflect.apply(code.run, undefined, args)
    const instance = this.instance()
    return Reflect.apply(instance[code.name] as UserFunction, instance, args)
  }

  /** The instance of the class, with this as its running call. */
  private instance(): Instance {
    const { instance } = this.scope.invocation as Invocation
    instance['~call'] = this
    return instance
  }

  resolve(returned: unknown): Work {
    const { strand } = this.scope
    this.open = false
    if (this.directCalls) return this.afterDirectCalls(this.resolve, returned)
    let value: unknown
    try {
      // Unwrapping looks into what the step wrote, where a revoked proxy can throw.
      value = commit(this, returned)
    } catch (error) {
      return this.reject(error)
    }
    if (this.take) this.take(value)
    else strand.value = value
    return this.outcome || this.addedError ? this.stop() : undefined
  }

  protected stop(): Work {
    const { scope, reason } = this
    const { strand } = scope
    const wasOk = strand.ok
    strand.stop(this.addedError ? stronger(this.outcome, 'failure') : this.outcome)
    if (!reason || !wasOk) return blame(scope)
    const [{ code, check: contract }, details] = reason
    strand.failure = { code, details, step: pathTo(scope) }
    blame(scope)
    return check(scope, { key: code, check: contract }, details, 'Give failWith() details that do.')
  }

  reject(error: unknown): Work {
    const { directCalls, scope } = this
    this.open = false
    return directCalls ? this.afterDirectCalls(this.reject, directCalls.withoutEcho(error, scope)) : raise(scope, error)
  }

  private afterDirectCalls(end: (answer: unknown) => Work, answer: unknown): Work {
    const calls = this.directCalls as DirectCalls
    this.directCalls = undefined
    return calls.afterAll(this.scope, this.step, () => end.call(this, answer))
  }

  abandon(): boolean {
    const { invocation, inherited } = this.scope
    this.open = false
    // A flow keeps the env that it first gave. If the code first asked after its block had ended, it would get past the transaction.
    if (inherited.lentEnvs) void this.flow.env
    // The method may still be running. It keeps the instance, whose `this.context` must stay the closed one.
    if (invocation?.instance['~call'] === this)
      invocation.instance = Object.assign(new invocation.plan.create(), invocation.instance)
    return true
  }

  /** Node finds this on the target of the context's proxy, and calls it on the proxy. */
  [INSPECT](): unknown {
    return snapshot(this)
  }
}

/** Calls code that is not a step, such as a condition, for its answer. */
export function* ask(scope: Scope, code: CodeNode): Routine<unknown> {
  let answer: unknown
  yield new Call(scope, code.name, (value) => {
    answer = value
  }).start(code)
  return answer
}

/** Asks a condition. A stored run may know its answer already, under `name`. */
export function* decide(scope: Scope, name: string, code: CodeNode): Routine<boolean> {
  const { journal } = scope.run
  return journal
    ? yield* journal.replay.decision(scope, name, () => ask(scope, code))
    : Boolean(yield* ask(scope, code))
}
