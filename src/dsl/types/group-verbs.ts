import type { Duration } from '../../shared/duration.js'
import type { MayWrite } from './assumed.js'
import type { Block, BlockGives, BlockStep, Wrapped } from './branch.js'
import type { Chain } from './chain.js'
import type {
  Arm,
  ArmsGive,
  BackgroundFacts,
  FitsArms,
  FitsInTurn,
  NeedsInTurn,
  Paralleled,
  Wrapper,
} from './groups.js'
import type { Keys } from './isolate.js'
import type {
  AfterRound,
  Eached,
  FitsEach,
  ItemContext,
  ItemGives,
  Recovering,
  Repeated,
  Rounds,
  Source,
} from './loops.js'
import type {
  GroupOptions,
  Hinting,
  Literals,
  Outputting,
  Providing,
  RollbackTime,
  StepOptions,
  Storing,
  Undoing,
  UndoingGroup,
  Undone,
  Writing,
} from './options.js'
import type { OnceTyped, Passing, Seeing } from './params.js'
import type { Fits, FitsGroup } from './problems.js'
import type { Anything, Carrier, State, StepContext, Unwritten, WithFacts } from './state.js'
import type { Step, StepGives, StepOf } from './steps.js'
import type { Naming } from './switch.js'
import type { FitsBegin, FitsService, TransactionOptions } from './transaction.js'
import type { Signal } from './waits.js'
import type { After } from './wiring.js'

/** The verbs of a chain that run several steps, or one several times. */
export interface GroupVerbs {
  /** Runs steps side by side. Each sees the context as it was, and their writes merge at the end. */
  parallel<
    S extends State,
    const Arms extends readonly Arm<S, Writing<S, Provide>>[],
    const Options extends Literals = object,
    const Provide extends Outputting<S> = [],
    const As extends string = never,
    On extends RollbackTime = never,
  >(
    this: Carrier<S>,
    steps: Arms & NoInfer<FitsArms<S, Arms> & FitsGroup<S, Options, ArmsGive<S, Arms, Options>, Arms[number]>>,
    options?: Options &
      GroupOptions<
        S,
        Writing<S, Provide>,
        NoInfer<UndoingGroup<S, ArmsGive<S, Arms, Storing<As> & { provide: Provide }>, On>>
      > &
      Hinting<As, On> &
      Providing<Provide> & { readonly concurrency?: number | undefined },
  ): Chain<Paralleled<S, Arms, Options>>

  /** Runs a step for each item under a key, or from a function of the context. The item is `item`, or the key that `as` gives. */
  each<
    S extends State,
    const Key extends Source<S>,
    const Given extends Step<S, Seeing<ItemContext<S, Key, As, Collect, Provide[number]>, Params>>,
    const As extends string = 'item',
    const Collect extends Keys = [],
    const Options extends Literals = object,
    const Provide extends Outputting<S> = [],
    On extends RollbackTime = never,
    const Params extends object = object,
    Names extends PropertyKey = never,
  >(
    this: Carrier<S>,
    items: Key,
    step: Given & OnceTyped<Names, Options, FitsEach<S, Key, Given, Options, As, Collect>>,
    options?: Options &
      StepOptions<
        S,
        Seeing<ItemContext<S, Key, NoInfer<As>, NoInfer<Collect>, NoInfer<Provide>[number]>, NoInfer<Params>>,
        NoInfer<
          Undoing<
            Seeing<ItemContext<Undone<S, ItemGives<S, Given, { provide: Provide }>, On>, Key, As, Collect>, Params>
          >
        >
      > &
      Passing<S, NoInfer<ItemContext<S, Key, As, []>>, Params, Names> &
      Providing<Provide> &
      Hinting<As, On> & {
        /** Gathers a key of each round into a list, in item order: `{ price: 'prices' }`. */
        readonly collect?: Collect | undefined
        /** Each item starts from the context as it was before the loop, and only `collect` comes out. */
        readonly isolated?: boolean | undefined
        readonly concurrency?: number | undefined
      },
  ): Chain<Eached<S, Key, Given, Options, As, Collect>>

  /** Runs a step a number of `times`, or `until` a condition holds. */
  repeat<
    S extends State,
    const Given extends StepOf<S, Provide, Params>,
    const Options extends Literals = object,
    const Provide extends Outputting<S> = [],
    const As extends string = never,
    On extends RollbackTime = never,
    OptionName extends PropertyKey = never,
    const Recovery = () => never,
    const Params extends object = object,
  >(
    this: Carrier<S>,
    step: Given & OnceTyped<OptionName, Options, Fits<S, Given, Options>>,
    options: Options &
      StepOptions<
        S,
        Seeing<Writing<S, Provide>, NoInfer<Params>>,
        NoInfer<UndoingGroup<S, StepGives<S, Given, Storing<As> & { provide: Provide }>, On, Params>>
      > &
      Providing<Provide> &
      Hinting<As, On> &
      Passing<S, StepContext<S>, Params, OptionName> & { readonly recover?: Recovery | Anything } & Rounds<
        AfterRound<S, Given, Storing<As> & Recovering<OptionName, Recovery> & { provide: Provide }>
      >,
  ): Chain<Repeated<S, Given, Options>>

  /** Runs a block in a transaction of a service, and lends it the transaction under that service's name. */
  transaction<
    S extends State,
    const Name extends string,
    Built extends State = never,
    const Options extends Literals = object,
    const As extends string = never,
    On extends RollbackTime = never,
    OptionName extends PropertyKey = never,
  >(
    this: Carrier<S>,
    service: Name & NoInfer<FitsService<S, Name> & FitsBegin<S, Name, OptionName>>,
    block: Block<S, Built>,
    options?: Options &
      GroupOptions<S, StepContext<S>, NoInfer<UndoingGroup<S, BlockGives<S, Built, Storing<As>>, On>>> &
      TransactionOptions<S, NoInfer<Name>> &
      Hinting<As, On> &
      Naming<OptionName> &
      NoInfer<FitsGroup<S, Options, BlockGives<S, Built, Options>, BlockStep<Built>>>,
  ): Chain<Wrapped<S, Built, Options>>

  /** Runs a block inside a wrapper, such as a lock. */
  around<
    S extends State,
    Built extends State = never,
    const Options extends Literals = object,
    const As extends string = never,
    On extends RollbackTime = never,
    Given extends Wrapper<S> = Wrapper<S>,
  >(
    this: Carrier<S>,
    wrapper: Given,
    block: Block<S, Built>,
    options?: Options &
      GroupOptions<S, StepContext<S>, NoInfer<UndoingGroup<S, BlockGives<S, Built, Storing<As>>, On>>> &
      Hinting<As, On> &
      NoInfer<FitsGroup<S, Options, BlockGives<S, Built, Options>, BlockStep<Built>>>,
  ): Chain<WithFacts<Wrapped<S, Built, Options>, MayWrite<S, Given, [run: unknown]>>>

  /** Runs steps in turn in the background, on a copy of the context. Their errors go to `onError`. */
  async<
    S extends State,
    const Steps extends Step<S, Background<S>> | readonly Step<S, Background<S>>[],
    const Options extends object = object,
  >(
    this: Carrier<S>,
    steps: Steps & NoInfer<FitsInTurn<S, Steps>>,
    options?: Options & {
      readonly name?: string | undefined
      /** 10 s by default. */
      readonly timeout?: Duration | undefined
      /** Stores the steps as a job, which a worker runs and retries. */
      readonly durable?: boolean | undefined
      /** The signal that the job sends when it is done. It makes the job durable. */
      readonly continueFrom?: Signal | undefined
    },
  ): Chain<WithFacts<After<S, NeedsInTurn<S, Steps>>, BackgroundFacts<S, Steps, Options>>>
}

/** A job may write any output, for the wait that takes its answer. */
type Background<S extends State> = StepContext<S, never, Exclude<Unwritten<S>, S['known']['key']>>
