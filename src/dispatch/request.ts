import type { Flow } from '../interpreter/ports/fronts.js'
import { type DispatchResponse, isResponse } from './response.js'

/**
 * What `request.success` and `request.error` return.
 *
 * @example
 * const refuse = (request: DispatchRequest): Reply<false, string> => request.error('Not today')
 */
export interface Reply<Success extends boolean = boolean, Output = unknown> {
  readonly '~success': Success
  readonly output: Output
}

/**
 * What a function gets as a handler or a processor.
 *
 * @example
 * const halve = ({ input, error }: DispatchRequest<number>) => (input % 2 === 0 ? input / 2 : error('is odd'))
 */
export interface DispatchRequest<Input = unknown, Env = unknown> {
  /** The name of the action. */
  readonly name: string
  /** The output of the stage before, or what was dispatched. */
  readonly input: Input
  readonly env: Env
  readonly signal: AbortSignal
  /** Goes on with this output. Returning a plain value does the same. */
  success<Output>(output: Output): Reply<true, Output>
  /** Stops the line with this output. */
  error<Output>(output: Output): Reply<false, Output>
}

export interface Answer extends Reply {
  /** The failed response of another dispatch, if the function returned one. */
  readonly from?: DispatchResponse
}

/** Calls a function with a request. A reply counts even if the function forgets to return it. */
export async function answer(
  run: (request: DispatchRequest) => unknown,
  name: string,
  input: unknown,
  flow: Flow,
): Promise<Answer> {
  let last: Reply | undefined
  const reply = <Success extends boolean, Output>(success: Success, output: Output): Reply<Success, Output> => {
    const made = { '~success': success, output }
    last = made
    return made
  }
  const returned = await run({
    name,
    input,
    env: flow.env,
    get signal() {
      return flow.signal
    },
    success: (output) => reply(true, output),
    error: (output) => reply(false, output),
  })
  if ('~success' in Object(returned)) return returned as Reply
  if (isResponse(returned) && !returned.success) return { ...reply(false, returned.output), from: returned }
  return last ?? reply(true, returned)
}
