import type { ErrorClass } from '../../tree/nodes.js'
import type { EarlyNeeds, MayWrite } from './assumed.js'
import type {
  Askable,
  Asking,
  Block,
  Branched,
  BranchOptions,
  Deciding,
  FitsBranch,
  WithBlockParams,
} from './branch.js'
import type { Reason } from './facts.js'
import type { GroupVerbs } from './group-verbs.js'
import type { FitsIsolated, Isolated, IsolatedContext, IsolateGives, Keys } from './isolate.js'
import type {
  Hinting,
  Literals,
  Outputting,
  Providing,
  RollbackTime,
  StepOptions,
  Storing,
  ThenOptions,
  UndoingGroup,
  Writing,
} from './options.js'
import type { OnceTyped, Passing, Seeing } from './params.js'
import type { Fits } from './problems.js'
import type { Arguments, CallEnv, Outcome, PerformOptions } from './result.js'
import type { Carrier, FinalKeys, FlowOf, IfStrict, IsOpen, Mark, State, StepContext, WithFacts } from './state.js'
import type { Stepped } from './stepped.js'
import type { FactsOf, Handler, Inline, MethodName, NeedsOf, Step, StepGives, StepOf } from './steps.js'
import type { Case, FitsCases, FitsKey, Naming, Switched } from './switch.js'
import type { WaitVerbs } from './wait-verbs.js'
import type { PlaceOptions } from './waits.js'
import type { After, Ended, Interrupted, UnlessErased } from './wiring.js'

type Rescued<Classes extends ErrorClass[]> = Classes extends [] ? unknown : InstanceType<Classes[number]>

type Pickable<S extends State> = IsOpen<S> extends true ? string : Exclude<FinalKeys<S>['key'], Mark>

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
  <Erased = never, Passed = never, Class = unknown>(
    this: Class,
    ...args: UnlessErased<
      Erased,
      Arguments<S, NoInfer<Class>, PerformOptions<CallEnv<S>>, Passed, number>,
      NoInfer<Erased>[]
    >
  ): Promise<UnlessErased<Erased, Outcome<S>, NoInfer<Erased>>>
}

/** A subclass may replace `perform` with any chain, so no member may depend on the state. The verbs take it from `this`. */
interface Verbs extends GroupVerbs, WaitVerbs {
  /** Runs a step on the shared context. */
  then<
    S extends State,
    const Given extends StepOf<S, Provide, Params>,
    const Options extends Literals = object,
    const Provide extends Outputting<S> = [],
    const As extends string = never,
    On extends RollbackTime = never,
    const Params extends object = object,
    Names extends PropertyKey = never,
  >(
    this: Carrier<S>,
    step: Given & OnceTyped<Names, Options, Fits<S, Given, Options>>,
    options?: Options & ThenOptions<S, NoInfer<Given>, As, Provide, On, Params, Names>,
  ): Chain<Stepped<S, Given, Options>>

  /** Runs a step on a new context. Only the listed keys cross. */
  isolate<
    S extends State,
    const Given extends Step<S, Seeing<IsolatedContext<S, Receive>, Params>>,
    const Receive extends Keys = [],
    const Provide extends Keys = [],
    const Options extends Literals = object,
    const As extends string = never,
    On extends RollbackTime = never,
    const Params extends object = object,
    Names extends PropertyKey = never,
  >(
    this: Carrier<S>,
    step: Given & OnceTyped<Names, Options, FitsIsolated<S, Given, Options, Receive, Provide>>,
    options?: Options &
      StepOptions<
        S,
        Seeing<StepContext<S>, NoInfer<Params>>,
        NoInfer<UndoingGroup<S, IsolateGives<S, Given, Storing<As>, Provide>, On, Params>>
      > &
      Passing<S, StepContext<S>, Params, Names> &
      Hinting<As, On> & { readonly receive?: Receive | undefined; readonly provide?: Provide | undefined },
  ): Chain<Isolated<S, Given, Options, Receive, Provide>>

  /** Runs a step, or a named block, if `when` holds or the key `whenMissing` is `undefined`, and `otherwise` if not. */
  branch<
    S extends State,
    const Given extends StepOf<S, Provide, Params> | string,
    const Options extends Literals & Asking<Askable<S>>,
    Built extends State = never,
    const Provide extends Outputting<S> = [],
    const As extends string = never,
    On extends RollbackTime = never,
    const Params extends object = object,
    Names extends PropertyKey = never,
    const Asked extends Askable<S> = never,
  >(
    this: Carrier<S>,
    step: Given & OnceTyped<Names, Options, FitsBranch<S, Given, Options, Built>>,
    options: Options &
      BranchOptions<
        S,
        Writing<S, Provide>,
        NoInfer<UndoingGroup<S, StepGives<S, Given, Storing<As> & { provide: Provide }>, On, Params>>,
        NoInfer<Params>,
        NoInfer<Asked>
      > &
      Providing<Provide> &
      Hinting<As, On> &
      Passing<S, StepContext<S>, Params, Names> &
      Asking<Asked> &
      Deciding<Names>,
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
      Providing<Provide> & {
        readonly as?: string | undefined
        readonly otherwise?: Case<S, Writing<S, Provide>, Verbs>
      },
  ): Chain<WithFacts<Switched<S, By, Cases, Options>, MayWrite<S, By>>>

  /** Puts a step off until the whole run has succeeded. It sees the context as it is here, and its errors go to `onError`. */
  afterSuccess<
    S extends State,
    const Given extends StepOf<S, [], Params>,
    const Options extends HandlerOptions<S> = object,
    const Params extends object = object,
    Names extends PropertyKey = never,
  >(
    this: Carrier<S>,
    step: Given & OnceTyped<Names, Options, Fits<S, Given, Options>>,
    options?: Options & Passing<S, StepContext<S>, Params, Names>,
  ): Chain<WithFacts<After<S, NeedsOf<Given, Options>>, Exclude<FactsOf<Given, Options>, Reason>>>

  /** Adds a handler for a failure anywhere in this chain. */
  failure<
    S extends State,
    const Given extends Handler<S, Params>,
    const Options extends HandlerOptions<S> = object,
    const Params extends object = object,
    Names extends PropertyKey = never,
  >(
    this: Carrier<S>,
    step: Given & OnceTyped<Names, Options, Fits<Interrupted<S>, Given, Options>>,
    options?: Options & Passing<S, StepContext<S, undefined>, Params, Names>,
  ): Chain<
    WithFacts<
      IfStrict<
        S,
        WithBlockParams<S, After<Interrupted<S>, NeedsOf<Given, Options>>>,
        After<S, NeedsOf<Given, Options>>
      >,
      FactsOf<Given, Options> | EarlyNeeds<Interrupted<S>['known'], NeedsOf<Given, Options>>
    >
  >

  /** Sets or replaces the `onFailure` handler of an earlier step. */
  failureOf<
    S extends State,
    const Given extends Handler<S, Params>,
    const Options extends HandlerOptions<S> = object,
    const Params extends object = object,
    Names extends PropertyKey = never,
  >(
    this: Carrier<S>,
    name: string,
    step: Given & OnceTyped<Names, Options, Fits<S, Given, Options>>,
    options?: Options & Passing<S, StepContext<S, undefined>, Params, Names>,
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
  fail<S extends State>(this: Carrier<S>, message?: string): Chain<Ended<S>>
  /** Ends the run as cancelled. */
  cancel<S extends State>(this: Carrier<S>): Chain<Ended<S>>
  /** Ends the run as terminated, with no rollback. */
  terminate<S extends State>(this: Carrier<S>): Chain<Ended<S>>
  /** Ends the whole run as a success. */
  succeed<S extends State>(this: Carrier<S>): Chain<S>
}

type HandlerOptions<S extends State> = Pick<StepOptions<S>, 'name' | 'action' | 'timeout' | 'retry'> & {
  readonly params?: unknown
}
