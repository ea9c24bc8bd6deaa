import type { InputOf, NamedKeys, OutputOf } from '../../contract/types.js'
import type { Duration } from '../../shared/duration.js'
import type { Awaits } from './facts.js'
import type { GroupOptions } from './options.js'
import type { Known, State, StepContext, Waits } from './state.js'
import type {
  FactsOf,
  GivesOf,
  Handler,
  Inline,
  MethodName,
  NeedsOf,
  Option,
  Problems,
  QuietFactsOf,
  Then,
} from './steps.js'
import type { Either, Refuse, Suits } from './wiring.js'

/** A name, or a class that stands for its `uniqueId`. */
export type Signal = string | { readonly uniqueId: string }

/** A condition also sees what its signal brought. */
type Guarded<S extends State, Provide> = readonly [
  Signal,
  MethodName<S> | Inline<S, StepContext<S, undefined> & { readonly [Key in keyof Provide]?: OutputOf<Provide[Key]> }>,
]

type OneSignal<S extends State, Provide> = Signal | Guarded<S, Provide>

export type Awaitable<S extends State, Provide> =
  | OneSignal<S, Provide>
  | { readonly all: readonly OneSignal<S, Provide>[] }
  | { readonly any: readonly OneSignal<S, Provide>[] }

export type Deadline<S extends State> = Duration | Inline<S, StepContext<S>, Date | Promise<Date>>

export type PlaceOptions<S extends State> = Pick<GroupOptions<S>, 'name' | 'onFailure' | 'onCancel' | 'onTerminate'>

export interface WaitOptions<S extends State, Provide> extends PlaceOptions<S> {
  /** The only keys that a signal may bring, with their contracts. */
  readonly provide?: Provide
  /** How long to wait, or a function that gives the Date. Without `onTimeout` the run then fails. */
  readonly timeout?: Deadline<S>
  /** Runs at the timeout. The chain then goes on, unless it ended the run. */
  readonly onTimeout?: Handler<S>
  /** Runs a step once, if the run is still waiting after that long. */
  readonly reminder?: { readonly after: Duration; readonly run: Handler<S> }
}

type Brought<Provide> = {
  [Key in keyof Provide & string]: Known<Key, OutputOf<Provide[Key]>, 'step'>
}[keyof Provide & string]

/** Any one signal may bring only some keys, and a timeout none. A timeout's step may make up for them. */
type WaitGives<S extends State, Awaited, Provide, Options> = Options extends { readonly onTimeout: infer Step }
  ? Either<Signalled<Awaited, Provide>, Extract<GivesOf<S, Step>, Known>>
  : Signalled<Awaited, Provide>

type Signalled<Awaited, Provide> = Awaited extends { readonly any: readonly [unknown, unknown, ...unknown[]] }
  ? Either<Brought<Provide>, never>
  : Brought<Provide>

type WaitNeeds<Options> = NeedsOf<Option<Options, 'onTimeout'> | Option<Option<Options, 'reminder'>, 'run'>>

export type FitsWait<S extends State, Provide, Options> = Refuse<
  Problems<S, never, Options, WaitNeeds<Options>, Brought<Provide>>,
  string
>

export type Waited<S extends State, Awaited, Provide, Options> = Then<
  S,
  WaitNeeds<Options>,
  WaitGives<S, Awaited, Provide, Options> | Waits,
  Options,
  | Awaits<NameOf<Awaited>, { [Key in keyof Provide]: InputOf<Provide[Key]> }>
  | FactsOf<Option<Options, 'onTimeout'>>
  | QuietFactsOf<Option<Option<Options, 'reminder'>, 'run'>>
>

type NameOf<Awaited> = Awaited extends string
  ? Awaited
  : Awaited extends { readonly uniqueId: infer Id extends string }
    ? Id
    : Awaited extends readonly [infer Named, unknown]
      ? NameOf<Named>
      : Awaited extends { readonly all: readonly (infer One)[] } | { readonly any: readonly (infer One)[] }
        ? NameOf<One>
        : string

/** The waits that a name could reach. */
type WaitsFor<Wait, Name> = Wait extends Awaits ? ([Wait['signal'] & Name] extends [never] ? never : Wait) : never

/** Only a literal is refused, and only by a flow whose signals are known. */
export type FitsSignal<Facts, Name> = Name extends string
  ? [Extract<Facts, Awaits>] extends [never]
    ? unknown
    : Refuse<[WaitsFor<Facts, Name>] extends [never] ? `The flow has no signal \`${Name}\`` : never, Name>
  : unknown

type PayloadProblem<Wait extends Awaits, Payload, Key extends string> = Key extends keyof Payload
  ? [Takes<Wait, Key>] extends [never]
    ? `The signal does not bring the key \`${Key}\``
    : true extends Suits<Payload[Key], Takes<Wait, Key> | undefined> | Suits<Takes<Wait, Key>, Payload[Key]>
      ? never
      : `The signal brings the key \`${Key}\` with another type`
  : never

type Takes<Wait extends Awaits, Key> = Wait extends unknown ? Wait['payload'][Key & keyof Wait['payload']] : never

export type FitsPayload<
  Facts,
  Name,
  Payload,
  Wait extends Awaits = WaitsFor<Facts, Name extends string ? Name : string>,
> = [Wait] extends [never] ? unknown : Refuse<PayloadProblem<Wait, Payload, NamedKeys<Payload>>, string>
