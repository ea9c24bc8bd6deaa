import { entriesOf } from '../../context/errors.js'
import { UsageError } from '../../shared/errors.js'
import { isThenable } from '../../shared/values.js'
import { doubtEffects } from '../leaving/effects.js'
import { blame, pathTo } from '../naming/blame.js'
import { FailureError } from '../result/failure-error.js'
import type { Scope } from '../state/scope.js'
import { onAbort } from './signals.js'
import { type Receiver, Waiter } from './waiter.js'
import type { Work } from './work.js'

/** Hands a value to its receiver, now or when it settles. This is the only place where a run awaits. */
export function settle<Value>(scope: Scope, value: Value | PromiseLike<Value>, receiver: Receiver<Value>): Work {
  const { waiter } = scope.strand
  if (value instanceof Promise && waiter && !scope.inherited.deadline) return waiter.wait(value, receiver)
  return isThenable(value) ? waitFor(scope, value, receiver) : receiver.resolve(value)
}

function waitFor<Value>(scope: Scope, value: PromiseLike<Value>, receiver: Receiver<Value>): Work {
  const { run, strand, inherited } = scope
  const promise = inherited.deadline
    ? before(inherited.deadline, scope, Promise.resolve(value), receiver)
    : Promise.resolve(value)
  if (run.crash) {
    strand.waiter ??= new Waiter(run.crash)
    return strand.waiter.wait(promise, receiver)
  }
  // The error below explains whatever the abandoned step goes on to do.
  promise.catch(() => {})
  run.fatal = new UsageError(
    'async_step',
    `Step \`${receiver.step}\` of ${scope.interactor} is async, so performSync cannot run it. Use await perform().`,
  )
  return receiver.reject(run.fatal)
}

function before<Value>(
  deadline: AbortSignal,
  scope: Scope,
  value: Promise<Value>,
  receiver: Receiver<Value>,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const release = onAbort(deadline, () => {
      const isAbandoned = receiver.abandon?.()
      if (isAbandoned) doubtEffects(scope, value)
      if (isAbandoned !== false) reject(deadline.reason)
    })
    value.then(resolve, reject).then(release)
  })
}

/** Runs user code that takes no context, such as a contract. What it throws stops the strand. */
export function attempt<Value>(
  scope: Scope,
  step: string,
  produce: () => Value | PromiseLike<Value>,
  resolve: (value: Value) => Work,
): Work {
  const reject = (error: unknown): Work => raise(scope, error)
  let value: Value | PromiseLike<Value>
  try {
    value = produce()
  } catch (error) {
    return reject(error)
  }
  return settle(scope, value, { step, resolve, reject })
}

/** Records what user code threw. An inner run's failure and the echo of an abort are outcomes, not exceptions. */
export function raise(scope: Scope, error: unknown): undefined {
  const { strand, signal } = scope
  if (error instanceof FailureError) {
    const { errors, invalid, error: rescued, failure } = error.result
    if (failure && strand.ok) strand.failure = { ...failure, step: `${pathTo(scope)} > ${failure.step}` }
    for (const entry of entriesOf(errors)) strand.errors.push(entry)
    strand.invalid ||= invalid
    strand.error = rescued
    strand.stop('failure')
  } else if (signal?.aborted && isAbort(error, signal.reason)) {
    doubtEffects(scope)
    scope.abort()
  } else {
    strand.throw(error)
    for (const { transaction } of scope.inherited.lentEnvs ?? []) transaction?.hear(error)
  }
  blame(scope)
}

export function isAbort(error: unknown, reason: unknown): boolean {
  const { name, cause } = Object(error)
  return error === reason || cause === reason || name === 'AbortError'
}
