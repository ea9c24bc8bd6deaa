import { renamed } from '../shared/values.js'
import type { DispatchRequest, Reply } from './request.js'
import { type DispatchResponse, isResponse } from './response.js'

type Callback<Output> = (error?: unknown, output?: Output) => void

/**
 * Adapts `(env, input, callback)` code. `callback(error)` is an error output, and `callback(null, output)` a success.
 * As an observer it gets what was dispatched, and its error goes to `onError`.
 *
 * @example
 * const double = fromCallback<number, number>((_, input, callback) => callback(null, input * 2))
 */
export function fromCallback<Input = unknown, Output = unknown, Env = unknown>(
  run: (env: Env, input: Input, callback: Callback<Output>) => unknown,
): (request: DispatchRequest<Input, Env>) => Promise<Reply<true, Output> | Reply<false>> {
  const adapted = async (request: DispatchRequest<Input, Env>): Promise<unknown> => {
    const [problem, output] = await calledBack((done) => run(request.env, request.input, done))
    if (!isResponse(request)) return problem ? request.error(problem) : request.success(output)
    if (problem) throw problem
  }
  return renamed(adapted, run.name) as never
}

/** Adapts an observer as logicbox has them. */
export function fromCallbackObserver(
  run: (env: unknown, output: unknown, error: unknown, done: Callback<never>) => unknown,
): (response: DispatchResponse) => Promise<void> {
  return async ({ env, success, output }) => {
    const [problem] = await calledBack((done) => run(env, success ? output : undefined, success ? null : output, done))
    if (problem) throw problem
  }
}

function calledBack(start: (done: Callback<unknown>) => unknown): Promise<[problem: unknown, output: unknown]> {
  return new Promise((resolve, reject) => {
    // An async function that throws would otherwise never call back.
    Promise.resolve(start((problem, output) => resolve([problem, output]))).catch(reject)
  })
}
