import type { Failure } from '../state/failure.js'
import type { Status } from '../state/outcome.js'

// The types of what a result has for handing on. They are aliases or exported, so that a project can emit declarations with them.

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

// biome-ignore lint/correctness/noUnusedVariables: the compiler must find no use of it
type Tag<Keys> = { readonly tag?: never }

/** It is `Keys`. The compiler finds that out only once `Keys` is known, and not when it works out a variance. */
type Untagged<Keys> = Tag<Keys> | (Tag<Keys> & Keys) extends Tag<infer Same> ? Same : never

/**
 * An object of these keys. Unlike that, it fits any other `Provided`, so whether one result can stand for another goes
 * by their contexts alone, as it did before results had an `output`.
 */
type Provided<Keys> = { [Key in keyof Untagged<Keys>]: Untagged<Keys>[Key] }

type Messages = Record<string, string[]>

type PlainFailure<Why> = Why extends Failure
  ? { success: false; status: 'failure'; code: Why['code']; details: Plain<Why['details']>; errors: Messages }
  : PlainFailure<Failure>

/** What `toPlain()` gives for each status. */
export type PlainResult<Output, State extends Status, Why> = State extends 'success'
  ? { success: true; status: 'success'; output: Provided<Plain<Output>> }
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

/**
 * What a call's result has besides its `ResultFields`. It is a class, so that the compiler knows that a spread has neither.
 *
 * @example
 * const send = (result: Pick<Sendable, 'toPlain'>) => JSON.stringify(result.toPlain())
 */
export declare class Sendable<Output = unknown, State extends Status = Status, Why = Failure> {
  /** The class's `provide` keys, each as its schema parsed it. It is `undefined` unless the run succeeded. */
  get output(): State extends 'success' ? Provided<Output> : undefined
  /** The outcome as plain data for a client, with no input and no exception's text. */
  toPlain(): PlainResult<Output, State, Why>
}

/**
 * A spread of a result could stand for a result before there was an `output`, and through this it still can. In a
 * union with `Sendable` it adds nothing to what is read, where an optional key would add `undefined`.
 */
export type Spread<State extends Status> = 'success' extends State ? SpreadOfSuccess : SpreadOfOther

type SpreadOfSuccess = { readonly [key: `${string}${'output' | 'toPlain'}`]: never; readonly '~whole'?: undefined }

/** TypeScript 5 refuses `{ output, ...result }` unless the key is optional in some part of the union. */
type SpreadOfOther = {
  readonly [key: `${string}toPlain`]: never
  readonly output?: undefined
  readonly '~whole'?: undefined
}

/** Only in the types. A spread makes it `undefined`, by which the compiler picks `Spread` from that union. */
export type Unspread = { set '~whole'(value: true) }
