import type { Configuration } from '../dsl/types/configuration.js'
import type { PerformOptions } from '../dsl/types/result.js'
import type { AnyFunction, AnyStep } from '../dsl/types/steps.js'
import type { DispatchRequest, Reply } from './request.js'
import type { DispatchResponse } from './response.js'

type Many<One> = One | readonly One[]

/** A function is typed for its author if it is inline, and otherwise taken as it is. */
type ProcessorInput<Env> = AnyStep | ((request: DispatchRequest<unknown, Env>) => unknown) | AnyFunction | CallableClass

type CallableClass<Call = AnyFunction> = (abstract new (...args: never) => unknown) & { readonly call: Call }

export type FailureInput<Env> = Many<ProcessorInput<Env>>

type StageInput<Env> =
  | ProcessorInput<Env>
  | LongAction<Env>
  | {
      readonly name?: string | undefined
      readonly run: ProcessorInput<Env> | LongAction<Env>
      readonly failure?: FailureInput<Env>
    }

interface LongAction<Env> extends GlobalInput<Env> {
  readonly handler: StageInput<Env>
}

export interface GlobalInput<Env> {
  readonly pre?: Many<StageInput<Env>> | undefined
  readonly post?: Many<StageInput<Env>> | undefined
  readonly observer?:
    | Many<((response: DispatchResponse<unknown, unknown, Env>) => unknown) | AnyFunction | CallableClass>
    | undefined
}

export type ActionInput<Env> = StageInput<Env>

export interface DispatcherConfig<Actions, Env, Global> extends Omit<Configuration<Env>, 'save' | 'strict'> {
  readonly actions: Actions
  /** Stages and observers for every action. */
  readonly global?: (Global & GlobalInput<Env>) | undefined
}

/** One part of an action as a tuple, however it was written. */
export type Part<Action, Name extends string> = Action extends { readonly [Key in Name]: infer Given }
  ? Given extends readonly unknown[]
    ? Given
    : [Given]
  : []

export type HandlerOf<Action> = Action extends { readonly handler: infer Handler } ? Handler : Action

type Stages<Action, Global> = [
  ...Part<Global, 'pre'>,
  ...Part<Action, 'pre'>,
  HandlerOf<Action>,
  ...Part<Action, 'post'>,
  ...Part<Global, 'post'>,
]

type Run<Stage> = Stage extends AnyStep ? Stage : Stage extends { readonly run: infer Processor } ? Processor : Stage

/** By the call that users see: the root entry's declarations have their own copy of the types behind it. */
type CallOf<Processor> = Processor extends { readonly perform: infer Action }
  ? Action
  : Processor extends CallableClass<infer Call>
    ? Call
    : Processor

type InnerAction = { readonly handler: unknown }

type Takes<Processor> = Processor extends InnerAction
  ? InputOf<Stages<Processor, unknown>>
  : CallOf<Processor> extends (...args: infer Given) => unknown
    ? Processor extends AnyStep
      ? NonNullable<Given[0]>
      : Given[0] extends { readonly input: infer Input }
        ? Input
        : unknown
    : unknown

type Gives<Processor> = Processor extends InnerAction
  ? OutputOf<Stages<Processor, unknown>>
  : CallOf<Processor> extends (...args: never) => infer Returned
    ? Processor extends AnyStep
      ? Extract<Awaited<Returned>, { readonly success: true; readonly context: unknown }>['context']
      : Succeeded<Awaited<Returned>>
    : unknown

type Succeeded<Returned> =
  Returned extends Reply<infer Success, infer Output> ? (Success extends true ? Output : never) : Returned

/** A stage that takes anything, such as a logger, says nothing of the input. The first that does say decides. */
type InputOf<Line> = Line extends readonly [infer First, ...infer Rest]
  ? unknown extends Takes<Run<First>>
    ? unknown extends Gives<Run<First>>
      ? InputOf<Rest>
      : unknown
    : Takes<Run<First>>
  : unknown

type OutputOf<Line> = Line extends readonly [...unknown[], infer Last] ? Gives<Run<Last>> : unknown

type Names<Actions> = keyof Actions & string

type FirstOf<Wanted> = Wanted extends readonly [infer First, ...unknown[]]
  ? First
  : Wanted extends readonly (infer Any)[]
    ? Any
    : Wanted
type LastOf<Wanted> = Wanted extends readonly [...unknown[], infer Last] ? Last : FirstOf<Wanted>

type Dispatch<Actions, Env, Global> = <
  const Wanted extends Names<Actions> | readonly Names<Actions>[],
  Input = InputOf<Stages<Actions[FirstOf<Wanted> & keyof Actions], Global>>,
>(
  name: Wanted,
  ...rest: NoInfer<
    object extends Input
      ? [input?: Input, options?: Omit<PerformOptions<Env>, 'store' | 'parent'>]
      : [input: Input, options?: Omit<PerformOptions<Env>, 'store' | 'parent'>]
  >
) => Promise<
  DispatchResponse<
    OutputOf<Stages<Actions[LastOf<Wanted> & keyof Actions], Global>>,
    Wanted extends string ? Input : unknown,
    Env
  >
>

/**
 * `dispatch(name, input)`, or `dispatch([first, second], input)` for several in a row.
 *
 * @example
 * const menu = (dispatch: Dispatcher) => dispatch.names.join(', ')
 */
export type Dispatcher<Actions = Record<string, unknown>, Env = unknown, Global = unknown> = Dispatch<
  Actions,
  Env,
  Global
> & {
  /** The function itself, for `const { dispatch, has, names } = …`. */
  readonly dispatch: Dispatch<Actions, Env, Global>
  has(name: string): name is Names<Actions>
  readonly names: readonly Names<Actions>[]
}
