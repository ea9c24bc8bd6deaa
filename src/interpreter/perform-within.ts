// A call with `parent` is a run of its own, which begins with what its step has, and hands back what it leaves to do.

import type { Values } from '../context/values.js'
import type { InteractorNode } from '../tree/nodes.js'
import { onAbort } from './awaiting/signals.js'
import { runToEnd } from './awaiting/stack.js'
import { after } from './awaiting/work.js'
import type { FlowOwner } from './calling/step-flow.js'
import { adoptUncertain } from './leaving/effects.js'
import { pathTo } from './naming/blame.js'
import { createTrace } from './observing/trace.js'
import { begin, resolvePrepared, runRoot } from './perform.js'
import { RunResult } from './result/result.js'
import { optionsWithin, parentOf, withoutLent } from './setup/parent.js'
import { NOTHING_INHERITED } from './state/inherited.js'
import type { Run, RunOptions } from './state/run.js'
import type { Scope } from './state/scope.js'

export function performWithin(
  root: InteractorNode,
  values: Values,
  options: RunOptions,
  resolve: (result: RunResult) => void,
  reject: (error: unknown) => void,
): void {
  const step = parentOf(root, options)
  // Under `performSync` the step cannot wait for it, so it cannot wait either.
  if (step.scope.canWait) performAwaited(step, root, values, options, resolve, reject)
  else resolve(performAtOnce(step, root, values, options))
}

function performAwaited(
  step: FlowOwner,
  root: InteractorNode,
  values: Values,
  options: RunOptions,
  resolve: (result: RunResult) => void,
  reject: (error: unknown) => void,
): void {
  let release = (): void => {}
  const ended = new Promise<void>((end) => {
    release = end
  })
  const crash = (fault: unknown): void => {
    release()
    reject(fault)
  }
  const part = new Part(step, root, values, options, crash)
  const underWay = step.directCalls?.underWay.add(ended)
  after(runRoot(root, part.scope), (): undefined => {
    const result = part.end()
    underWay?.delete(ended)
    release()
    if (result) resolvePrepared(result, resolve)
    else reject(part.scope.strand.error)
  })
}

export function performSyncWithin(root: InteractorNode, values: Values, options: RunOptions): RunResult {
  return performAtOnce(parentOf(root, options), root, values, options)
}

function performAtOnce(step: FlowOwner, root: InteractorNode, values: Values, options: RunOptions): RunResult {
  const part = new Part(step, root, values, options, undefined)
  const { scope } = part
  runToEnd(scope.run, () => runRoot(root, scope))
  const result = part.end()
  if (!result) throw scope.strand.error
  return result
}

class Part {
  /** The scope outside its root class. */
  readonly scope: Scope
  private readonly calls: FlowOwner['directCalls']
  private readonly releases: (() => void)[] = []

  constructor(
    private readonly step: FlowOwner,
    root: InteractorNode,
    values: Values,
    options: RunOptions,
    crash: Run['crash'],
  ) {
    const env = withoutLent(options.env, step.scope)
    this.scope = begin(root, values, optionsWithin(step, { ...options, env }), crash)
    this.calls = step.directCalls
    const { run } = this.scope
    const { signal, deadline, lentEnvs, effect } = step.scope.inherited
    this.scope.inherited = {
      ...NOTHING_INHERITED,
      deadline,
      // What leaves a step of the call in doubt does the same to the steps around the call.
      effect,
      signal: options.signal ? this.eitherOf(options.signal as AbortSignal, step.scope.signal) : signal,
      // The call's own services lie over what is lent.
      lentEnvs: lentEnvs && env ? [...lentEnvs, { env }] : lentEnvs,
      observers: this.observers(),
    }
    Object.assign(run, run.options.caller?.spentKeys.get(run.uid))
    this.takeDoubts()
  }

  /** Hands the step what is left to do, and what has gone wrong. There is no result after an exception. */
  end(): RunResult | undefined {
    const { run, strand, inherited } = this.scope
    const outer = this.step.scope
    for (const release of this.releases) release()
    // From here on, the step's run is the one that runs its rollbacks.
    run.crash = outer.run.crash
    if (strand.ok) for (const undo of strand.undos) outer.strand.undos.push(undo)
    for (const error of run.rollbackErrors) outer.run.rollbackErrors.push(error)
    this.giveDoubts()
    adoptUncertain(outer, run)
    if (outer.inherited.observers?.trace)
      outer.inherited.observers.trace.steps.push(...(inherited.observers?.trace?.steps ?? []))
    if (strand.outcome === 'exception') return undefined
    const result = new RunResult(this.scope)
    if (strand.outcome === 'cancelled' && outer.inherited.signal?.aborted) this.calls?.cutShort.add(result)
    return result
  }

  /** Its trace has a holder of its own, so that its result shows only its part. */
  private observers(): Scope['inherited']['observers'] {
    const own = this.scope.inherited.observers
    const outer = this.step.scope.inherited.observers
    if (!outer) return own
    const trace = own?.trace ?? (outer.trace && createTrace('', 'step'))
    return { middleware: outer.middleware, path: outer.path, trace }
  }

  private eitherOf(...signals: (AbortSignal | undefined)[]): AbortSignal {
    const controller = new AbortController()
    for (const signal of signals) this.releases.push(onAbort(signal, () => controller.abort(signal?.reason)))
    return controller.signal
  }

  /** The doubts that an earlier attempt at this call has left are settled if their steps finish this time. */
  private takeDoubts(): void {
    const { run } = this.scope
    const { doubts } = this.step.scope.run
    for (const [id, path] of doubts ?? []) {
      if (!id.startsWith(this.idPrefix)) continue
      run.doubts ??= new Map()
      run.doubts.set(id.slice(this.idPrefix.length), path.slice(this.pathPrefix.length))
      doubts?.delete(id)
    }
  }

  private giveDoubts(): void {
    const outer = this.step.scope
    const { run } = outer
    for (const [id, path] of this.scope.run.doubts ?? []) {
      run.doubts ??= new Map()
      run.doubts.set(this.idPrefix + id, this.pathPrefix + path)
      // In a stored run the call has no rollbacks, so this is the doubt about a commit.
      run.journal?.commitInDoubt(outer)
    }
  }

  private get idPrefix(): string {
    return `${this.scope.run.uid} `
  }

  private get pathPrefix(): string {
    return `${pathTo(this.step.scope)} > `
  }
}
