import type { Failure } from '../state/failure.js'
import type { Status } from '../state/outcome.js'

// The types of what a result has for handing on. They are aliases, so that a project can emit declarations with them.

type Whole = string | number | boolean | bigint | null | undefined | Date | ArrayBuffer | ArrayBufferView

/** What `toPlain()` makes of a value. */
export type Plain<Value> = unknown extends Value
  ? Value
  : Value extends Whole
    ? Value extends Uint8Array
      ? Uint8Array
      : Value
    : [Value, 'stack'] extends [Error, keyof Value]
      ? { name: string }
      : Value extends { toJSON(): infer Json }
        ? Plain<Json>
        : Value extends ReadonlyMap<infer Key, infer Item>
          ? Map<Plain<Key>, Plain<Item>>
          : Value extends ReadonlySet<infer Item>
            ? Set<Plain<Item>>
            : Value extends readonly (infer Item)[]
              ? // An array type is expanded lazily, which a recursive type needs. A tuple needs the mapped form.
                Item[] extends Value
                ? Plain<Item>[]
                : { [Index in keyof Value]: Plain<Value[Index]> }
              : { [Key in keyof Value]: Plain<Value[Key]> }

type Messages = Record<string, string[]>

type PlainFailure<Why> = Why extends Failure
  ? { success: false; status: 'failure'; code: Why['code']; details: Plain<Why['details']>; errors: Messages }
  : never

/** What `toPlain()` gives for each status. */
export type PlainResult<Output, State extends Status, Why> = State extends 'success'
  ? { success: true; status: 'success'; output: Plain<Output> }
  : State extends 'failure'
    ? PlainFailure<Why>
    : State extends 'waiting' | 'running'
      ? {
          success: false
          status: State
          code: undefined
          details: undefined
          errors: Messages
          uid: string
          waitingFor: string[]
        }
      : { success: false; status: State; code: undefined; details: undefined; errors: Messages }

/** A call's result has these besides its `ResultFields`, which an application may implement. */
export type Sendable<Output, State extends Status, Why> = {
  /** The class's `provide` keys, each as its schema parsed it. It is `undefined` unless the run succeeded. */
  readonly output: State extends 'success' ? Output : undefined
  /** The outcome as plain data for a client, with no input and no exception's text. */
  toPlain(): PlainResult<Output, State, Why>
}
