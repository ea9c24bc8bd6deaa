import type { ResultFields } from '../interpreter/ports/fronts.js'

/**
 * What a dispatch returns, and what observers get. Testing `success` narrows `output`.
 *
 * @example
 * const log = ({ name, success }: DispatchResponse) => console.log(name, success)
 */
export type DispatchResponse<Output = unknown, Input = unknown, Env = unknown> = (
  | { readonly success: true; readonly output: Output }
  | { readonly success: false; readonly output: unknown }
) & {
  readonly input: Input
  readonly name: string
  readonly env: Env
  /** The run behind it, for its errors and its trace; or that of a flow which now waits, for its uid. */
  readonly result: ResultFields<unknown>
}

const RESPONSE = Symbol.for('ni-flow.response')

/** `result` is not enumerable, so that logging a response does not print the run. */
export function toResponse(fields: Omit<DispatchResponse, 'result'>, result: unknown): DispatchResponse {
  const hidden = { result: { value: result }, [RESPONSE]: { value: true } }
  return Object.freeze(Object.defineProperties({ ...fields }, hidden)) as DispatchResponse
}

export function isResponse(value: unknown): value is DispatchResponse {
  return RESPONSE in Object(value)
}
