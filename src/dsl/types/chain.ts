import type { Contracts } from '../../contract/types.js'
import type { Duration } from '../../shared/duration.js'
import type { Handoff } from '../../tree/durable-nodes.js'
import type { ErrorClass } from '../../tree/nodes.js'
import type { Block, Branched, BranchOptions, FitsBranch, Wrapped } from './branch.js'
import type { Arm, BackgroundFacts, FitsArms, FitsInTurn, NeedsInTurn, Paralleled, Wrapper } from './groups.js'
import type { FitsIsolated, IsolatedContext, IsolateGives, IsolateNeeds, Keys } from './isolate.js'
import type { Eached, FitsEach, ItemContext, Repeated, RepeatOptions } from './loops.js'
import type { GroupOptions, Literals, Outputting, Providing, StepOptions, ThenOptions, Writing } from './options.js'
import type { Arguments, CallEnv, Outcome, PerformOptions } from './result.js'
import type { Carrier, FinalKeys, FlowOf, IsOpen, State, StepContext, Waits, WithFacts } from './state.js'
import type { FactsOf, Fits, Handler, Inline, MethodName, NeedsOf, Step, StepOf, Stepped, Then } from './steps.js'
import type { Case, FitsCases, FitsKey, Naming, Switched } from './switch.js'
import type { Awaitable, Deadline, FitsWait, PlaceOptions, Signal, Waited, WaitOptions } from './waits.js'
import type { After, UnlessErased } from './wiring.js'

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
export interface Chain<S extends State> extends Carrier<S>, Verbs {
  // The number is the index that `inputs.map(Checkout.perform)` passes.
  <Erased = never>(
    ...args: UnlessErased<Erased, Arguments<S, PerformOptions<CallEnv<S>>, number>, NoInfer<Erased>[]>
  ): Promise<UnlessErased<Erased, Outcome<S>, NoInfer<Erased>>>
}

/** A subclass may replace `perform` with any chain, so no member may depend on the state. The verbs take it from `this`. */
interface Verbs {
  /** Runs a step on the shared context. */
  then<
    S extends State,
    const Given extends StepOf<S, Provide>,
    const Options extends Literals = object,
    const Provide extends Outputting<S> = [],
    const As extends string = never,
  >(
    this: Carrier<S>,
    step: Given & Fits<S, Given, Options>,
    options?: Options & ThenOptions<S, NoInfer<Given>, As, Provide>,
  ): Chain<Stepped<S, Given, Options>>

  /** Runs a step on a new context. Only the listed keys cross. */
  isolate<
    S extends State,
    const Given extends Step<S, IsolatedContext<S, Receive>>,
    const Receive extends Keys = [],
    const Provide extends Keys = [],
    const Options extends Literals = object,
  >(
    this: Carrier<S>,
    step: Given & FitsIsolated<S, Given, Options, Receive, Provide>,
    options?: Options & StepOptions<S> & { readonly receive?: Receive; readonly provide?: Provide },
  ): Chain<
    Then<
      S,
      IsolateNeeds<Given, Options, Receive>,
      IsolateGives<S, Given, Options, Provide>,
      Options,
      FactsOf<Given, Options>
    >
  >

  /** Runs a step, or a named block, if `when` holds, and `otherwise` if not. */
  branch<
    S extends State,
    const Given extends StepOf<S, Provide> | string,
    const Options extends BranchOptions<S, Writing<S, Provide>>,
    Built extends State = never,
    const Provide extends Outputting<S> = [],
  >(
    this: Carrier<S>,
    step: Given & FitsBranch<S, Given, Options, Built>,
    options: Options & Providing<Provide>,
    block?: Block<S, Built>,
  ): Chain<Branched<S, Given, Options, Built>>

  /** Runs the one step or block that is listed under the value of a key, or of a function. */
  switch<
    S extends State,
    const By extends string | Inline<S, StepContext<S>>,
    const Cases extends { readonly [value: string]: Case<S, Writing<S, Provide>, Verbs> },
    const Options extends Literals = object,
    const Provide extends Outputting<S> = [],
    OptionName extends PropertyKey = never,
  >(
    this: Carrier<S>,
    by: By & FitsKey<S, By>,
    cases: Cases & NoInfer<FitsCases<S, By, Cases, Options, OptionName>>,
    options?: Options &
      Naming<OptionName> &
      PlaceOptions<S> &
      Providing<Provide> & { readonly as?: string; readonly otherwise?: Case<S, Writing<S, Provide>, Verbs> },
  ): Chain<Switched<S, By, Cases, Options>>

  /** Runs steps side by side. Each sees the context as it was, and their writes merge at the end. */
  parallel<
    S extends State,
    const Arms extends readonly Arm<S, Writing<S, Provide>>[],
    const Options extends Literals = object,
    const Provide extends Outputting<S> = [],
  >(
    this: Carrier<S>,
    steps: Arms & NoInfer<FitsArms<S, Arms>>,
    options?: Options & GroupOptions<S, Writing<S, Provide>> & Providing<Provide> & { readonly concurrency?: number },
  ): Chain<Paralleled<S, Arms, Options>>

  /** Runs a step for each item under `key`. The item is `item`, or the key that `as` gives. */
  each<
    S extends State,
    const Key extends string,
    const Given extends Step<S, ItemContext<S, Key, As, Collect, Provide[number]>>,
    const As extends string = 'item',
    const Collect extends Keys = [],
    const Options extends Literals = object,
    const Provide extends Outputting<S> = [],
  >(
    this: Carrier<S>,
    key: Key,
    step: Given & FitsEach<S, Key, Given, Options, As, Collect>,
    options?: Options &
      StepOptions<S, ItemContext<S, Key, NoInfer<As>, NoInfer<Collect>, NoInfer<Provide>[number]>> &
      Providing<Provide> & {
        readonly as?: As
        /** Gathers a key of each round into a list, in item order: `{ price: 'prices' }`. */
        readonly collect?: Collect
        readonly concurrency?: number
      },
  ): Chain<Eached<S, Key, Given, Options, As, Collect>>

  /** Runs a step a number of `times`, or `until` a condition holds. */
  repeat<
    S extends State,
    const Given extends StepOf<S, Provide>,
    const Options extends Literals = object,
    const Provide extends Outputting<S> = [],
  >(
    this: Carrier<S>,
    step: Given & Fits<S, Given, Options>,
    options: Options & RepeatOptions<S, NoInfer<Given>, Provide>,
  ): Chain<Repeated<S, Given, Options>>

  /** Runs a block inside a wrapper, such as a database transaction. */
  around<S extends State, Built extends State, const Options extends Literals = object>(
    this: Carrier<S>,
    wrapper: Wrapper<S>,
    block: Block<S, Built>,
    options?: Options & GroupOptions<S>,
  ): Chain<Wrapped<S, Built, Options>>

  /** Runs steps in turn in the background, on a copy of the context. Their errors go to `onError`. */
  async<
    S extends State,
    const Steps extends Step<S, Background<S>> | readonly Step<S, Background<S>>[],
    Options extends object = object,
  >(
    this: Carrier<S>,
    steps: Steps & NoInfer<FitsInTurn<S, Steps>>,
    options?: Options & {
      readonly name?: string
      /** 10 s by default. */
      readonly timeout?: Duration
      /** Stores the steps as a job, which a worker runs and retries. */
      readonly durable?: boolean
      /** The signal that the job sends when it is done. It makes the job durable. */
      readonly continueFrom?: Signal
    },
  ): Chain<WithFacts<After<S, NeedsInTurn<S, Steps>>, BackgroundFacts<Steps, Options>>>

  /** Saves the run and stops, until `resume` brings the signal: a name, or `{ all }` or `{ any }` of several. */
  waitFor<
    S extends State,
    const Awaited extends Awaitable<S, Provide>,
    const Provide extends Contracts = Record<never, never>,
    const Options extends object = object,
  >(
    this: Carrier<S>,
    signal: Awaited & FitsWait<S, NoInfer<Provide>, NoInfer<Options>>,
    options?: Options & WaitOptions<S, Provide>,
  ): Chain<Waited<S, Awaited, Provide, Options>>

  /** Saves the run and stops, until a worker wakes it. */
  sleep<S extends State>(
    this: Carrier<S>,
    duration: Deadline<S>,
    options?: Pick<PlaceOptions<S>, 'name'>,
  ): Chain<After<S, never, Waits>>

  /** Saves the run and goes on. After a crash, the steps before it do not run again. */
  checkpoint<S extends State>(this: Carrier<S>, options?: { readonly name?: string }): Chain<S>

  /** Calls `via.send` once the run is saved, until it succeeds. A later `.waitFor(continueFrom)` awaits the answer. */
  handoffTo<S extends State>(
    this: Carrier<S>,
    to: Signal,
    options: {
      readonly via: { send(handoff: Handoff): unknown }
      readonly continueFrom?: Signal
      readonly name?: string
    },
  ): Chain<S>

  /** Adds a handler for a failure anywhere in this chain. */
  failure<S extends State, const Given extends Handler<S>, const Options extends HandlerOptions<S> = object>(
    this: Carrier<S>,
    step: Given & Fits<S, Given, Options>,
    options?: Options,
  ): Chain<WithFacts<After<S, NeedsOf<Given, Options>>, FactsOf<Given, Options>>>

  /** Sets or replaces the `onFailure` handler of an earlier step. */
  failureOf<S extends State, const Given extends Handler<S>, const Options extends HandlerOptions<S> = object>(
    this: Carrier<S>,
    name: string,
    step: Given & Fits<S, Given, Options>,
    options?: Options,
  ): Chain<WithFacts<After<S, NeedsOf<Given, Options>>, FactsOf<Given, Options>>>

  /** Turns an exception into a failure. The nearest class wins; with no class, it takes any thrown value. */
  rescueFrom<S extends State, Classes extends ErrorClass[]>(
    this: Carrier<S>,
    ...args: [
      ...errorClasses: Classes,
      handler:
        | MethodName<S>
        | ((error: Rescued<Classes>, context: StepContext<S, undefined>, flow: FlowOf<S>) => unknown),
    ]
  ): Chain<S>

  /** Picks the keys that follow the result when it is destructured. */
  provide<S extends State, const Picked extends readonly Pickable<S>[]>(
    this: Carrier<S>,
    ...keys: Picked
  ): Chain<State<S['spec'], S['self'], S['known'], S['needs'], Picked, S['facts']>>

  /** Ends the run as a failure. */
  fail<S extends State>(this: Carrier<S>, message?: string): Chain<S>
  /** Ends the run as cancelled. */
  cancel<S extends State>(this: Carrier<S>): Chain<S>
  /** Ends the run as terminated, with no rollback. */
  terminate<S extends State>(this: Carrier<S>): Chain<S>
  /** Ends the whole run as a success. */
  succeed<S extends State>(this: Carrier<S>): Chain<S>
}

type HandlerOptions<S extends State> = Pick<StepOptions<S>, 'name' | 'action' | 'timeout' | 'retry'>

/** A job may write any output, for the wait that takes its answer. */
type Background<S extends State> = StepContext<S, never, string>
