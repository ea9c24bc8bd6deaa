import type { Flow } from '../../interpreter/ports/dsl.js'
import type { Duration } from '../../shared/duration.js'
import type { Handoff } from '../../tree/durable-nodes.js'
import type { ErrorClass } from '../../tree/nodes.js'
import type { Block, Branched, BranchOptions, FitsBranch } from './branch.js'
import type { Arm, FitsArms, FitsInTurn, NeedsInTurn, Paralleled, Wrapper } from './groups.js'
import type { FitsIsolated, IsolatedContext, IsolateGives, IsolateNeeds, Keys } from './isolate.js'
import type { Eached, FitsEach, ItemContext, Repeated, RepeatOptions } from './loops.js'
import type { GroupOptions, StepOptions } from './options.js'
import type { Arguments, PerformOptions, ResultOf } from './result.js'
import type { FinalKeys, IsOpen, State, StepContext, Waits } from './state.js'
import type { Capturing, Fits, Handler, MethodName, NeedsOf, Step, StepGives, Then } from './steps.js'
import type { Awaitable, Contracts, Deadline, FitsWait, PlaceOptions, Signal, Waited, WaitOptions } from './waits.js'
import type { After } from './wiring.js'

type Rescued<Classes extends ErrorClass[]> = Classes extends [] ? unknown : InstanceType<Classes[number]>

type Pickable<S extends State> = IsOpen<S> extends true ? string : Exclude<FinalKeys<S>['key'], ''>

/**
 * An action: call it to run it, or use a verb to get a longer chain. A chain never changes.
 *
 * @example
 * class Welcome extends Interactor.receive('name', type<string>()) {
 *   static perform = this.action()
 *     .branch('refuse', { when: (context) => context.name === '' }, (chain) => chain.fail('No name'))
 *     .then((context) => `Welcome, ${context.name}`)
 * }
 */
export type Chain<S extends State> = Replaceable & Action<S> & Verbs

/**
 * A subclass may replace `perform` with any chain, so every chain must be assignable to every other. No call has this
 * signature, but it fits any `Action`. For the same reason the verbs take their state from `this`.
 */
type Replaceable = (no: unknown, call: unknown, has: unknown, four: unknown) => Promise<never>

/** The index and the array are what `inputs.map(Checkout.perform)` passes. */
type Action<S extends State> = (
  ...args: [...Arguments<S, PerformOptions<S['spec']['env']> | number>, ...ignored: unknown[]]
) => Promise<ResultOf<S>>

interface Verbs {
  readonly '~chain': true

  /** Runs a step on the shared context. */
  then<S extends State, const Given extends Step<S>, const Options extends StepOptions<S> = object>(
    this: Chain<S>,
    step: Given & Fits<S, Given, Options>,
    options?: Options & StepOptions<S>,
  ): Chain<Then<S, NeedsOf<Given, Options>, StepGives<S, Given, Options>, Options>>

  /** Runs a step on a new context. Only the listed keys cross. */
  isolate<
    S extends State,
    const Given extends Step<S, IsolatedContext<S, Receive>>,
    const Receive extends Keys = [],
    const Provide extends Keys = [],
    const Options extends StepOptions<S> | object = object,
  >(
    this: Chain<S>,
    step: Given & FitsIsolated<S, Given, Options, Receive, Provide>,
    options?: Options & StepOptions<S> & { readonly receive?: Receive; readonly provide?: Provide },
  ): Chain<Then<S, IsolateNeeds<Given, Options, Receive>, IsolateGives<S, Given, Options, Provide>, Options>>

  /** Runs a step, or a named block, if `when` holds, and `otherwise` if not. */
  branch<
    S extends State,
    const Given extends Step<S> | string,
    const Options extends BranchOptions<S>,
    Built extends State = never,
  >(
    this: Chain<S>,
    step: Given & FitsBranch<S, Given, Options, Built>,
    options: Options,
    block?: Block<S, Built>,
  ): Chain<Branched<S, Given, Options, Built>>

  /** Runs steps side by side. Each sees the context as it was, and their writes merge at the end. */
  parallel<S extends State, const Arms extends readonly Arm<S>[], const Options extends object = object>(
    this: Chain<S>,
    steps: Arms & NoInfer<FitsArms<S, Arms>>,
    options?: Options & GroupOptions<S> & { readonly concurrency?: number },
  ): Chain<Paralleled<S, Arms, Options>>

  /** Runs a step for each item under `key`. The item is `item`, or the key that `as` gives. */
  each<
    S extends State,
    const Key extends string,
    const Given extends Step<S, ItemContext<S, Key, As, Collect>>,
    const As extends string = 'item',
    const Collect extends Keys = [],
    const Options extends object = object,
  >(
    this: Chain<S>,
    key: Key,
    step: Given & FitsEach<S, Key, Given, Options, As, Collect>,
    options?: Options &
      StepOptions<S, ItemContext<S, Key, NoInfer<As>, NoInfer<Collect>>> & {
        readonly as?: As
        /** Gathers a key of each round into a list, in item order: `{ price: 'prices' }`. */
        readonly collect?: Collect
        readonly concurrency?: number
      },
  ): Chain<Eached<S, Key, Given, Options, As, Collect>>

  /** Runs a step a number of `times`, or `until` a condition holds. */
  repeat<S extends State, const Given extends Step<S>, const Options extends object = object>(
    this: Chain<S>,
    step: Given & Fits<S, Given, Options>,
    options: Options & RepeatOptions<S, NoInfer<Given>>,
  ): Chain<Repeated<S, Given, Options>>

  /** Runs a block inside a wrapper, such as a database transaction. */
  around<S extends State, Built extends State, const Options extends object = object>(
    this: Chain<S>,
    wrapper: Wrapper<S>,
    block: Block<S, Built>,
    options?: Options & GroupOptions<S>,
  ): Chain<Then<Built, never, Capturing<S, unknown, Options, never>, Options>>

  /** Runs steps in turn in the background, on a copy of the context. Their errors go to `onError`. */
  async<S extends State, const Steps extends Step<S> | readonly Step<S>[]>(
    this: Chain<S>,
    steps: Steps & NoInfer<FitsInTurn<S, Steps>>,
    options?: {
      readonly name?: string
      /** 10 s by default. */
      readonly timeout?: Duration
      /** Stores the steps as a job, which a worker runs and retries. */
      readonly durable?: boolean
      /** The signal that the job sends when it is done. It makes the job durable. */
      readonly continueFrom?: Signal
    },
  ): Chain<After<S, NeedsInTurn<S, Steps>>>

  /** Saves the run and stops, until `resume` brings the signal: a name, or `{ all }` or `{ any }` of several. */
  waitFor<
    S extends State,
    const Awaited extends Awaitable<S, Provide>,
    const Provide extends Contracts = Record<never, never>,
    const Options extends object = object,
  >(
    this: Chain<S>,
    signal: Awaited & FitsWait<S, NoInfer<Provide>, NoInfer<Options>>,
    options?: Options & WaitOptions<S, Provide>,
  ): Chain<Waited<S, Awaited, Provide, Options>>

  /** Saves the run and stops, until a worker wakes it. */
  sleep<S extends State>(
    this: Chain<S>,
    duration: Deadline<S>,
    options?: Pick<PlaceOptions<S>, 'name'>,
  ): Chain<After<S, never, Waits>>

  /** Saves the run and goes on. After a crash, the steps before it do not run again. */
  checkpoint<S extends State>(this: Chain<S>, options?: { readonly name?: string }): Chain<S>

  /** Calls `via.send` once the run is saved, until it succeeds. A later `.waitFor(continueFrom)` awaits the answer. */
  handoffTo<S extends State>(
    this: Chain<S>,
    to: Signal,
    options: {
      readonly via: { send(handoff: Handoff): unknown }
      readonly continueFrom?: Signal
      readonly name?: string
    },
  ): Chain<S>

  /** Adds a handler for a failure anywhere in this chain. */
  failure<S extends State, const Given extends Handler<S>, const Options extends HandlerOptions<S> = object>(
    this: Chain<S>,
    step: Given & Fits<S, Given, Options>,
    options?: Options,
  ): Chain<After<S, NeedsOf<Given, Options>>>

  /** Sets or replaces the `onFailure` handler of an earlier step. */
  failureOf<S extends State, const Given extends Handler<S>, const Options extends HandlerOptions<S> = object>(
    this: Chain<S>,
    name: string,
    step: Given & Fits<S, Given, Options>,
    options?: Options,
  ): Chain<After<S, NeedsOf<Given, Options>>>

  /** Turns an exception into a failure. The nearest class wins; with no class, it takes any thrown value. */
  rescueFrom<S extends State, Classes extends ErrorClass[]>(
    this: Chain<S>,
    ...args: [
      ...errorClasses: Classes,
      handler:
        | MethodName<S>
        | ((error: Rescued<Classes>, context: StepContext<S, undefined>, flow: Flow<S['spec']['env']>) => unknown),
    ]
  ): Chain<S>

  /** Picks the keys that follow the result when it is destructured. */
  provide<S extends State, const Picked extends readonly Pickable<S>[]>(
    this: Chain<S>,
    ...keys: Picked
  ): Chain<State<S['spec'], S['self'], S['known'], S['needs'], Picked>>

  /** Ends the run as a failure. */
  fail<S extends State>(this: Chain<S>, message?: string): Chain<S>
  /** Ends the run as cancelled. */
  cancel<S extends State>(this: Chain<S>): Chain<S>
  /** Ends the run as terminated, with no rollback. */
  terminate<S extends State>(this: Chain<S>): Chain<S>
  /** Ends the whole run as a success. */
  succeed<S extends State>(this: Chain<S>): Chain<S>
}

type HandlerOptions<S extends State> = Pick<StepOptions<S>, 'name' | 'action' | 'timeout' | 'retry'>
