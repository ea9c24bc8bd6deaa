import type { InputOf, NamedKeys, OutputOf } from '../../contract/types.js'
import type { Duration } from '../../shared/duration.js'
import type { Alone, Awaits, Sends } from './facts.js'
import type { GroupOptions } from './options.js'
import type { Misfit, Problems, Unusable, Unwritable } from './problems.js'
import type { IfStrict, Known, State, StepContext, Waits } from './state.js'
import type { Then } from './stepped.js'
import type {
  FactsOf,
  GivesOf,
  Handler,
  Inline,
  MethodName,
  NeedsOf,
  Option,
  QuietFactsOf,
  StepGives,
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
  readonly provide?: Provide | undefined
  /** How long to wait, or a function that gives the Date. Without `onTimeout` the run then fails. */
  readonly timeout?: Deadline<S> | undefined
  /** Runs at the timeout. The chain then goes on, unless it ended the run. */
  readonly onTimeout?: Handler<S>
  /** Runs a step once, if the run is still waiting after that long. */
  readonly reminder?: { readonly after: Duration; readonly run: Handler<S> } | undefined
}

type Brought<Provide> = {
  [Key in keyof Provide & string]: Known<Key, OutputOf<Provide[Key]>, 'step'>
}[keyof Provide & string]

/** Any one signal may bring only some keys, and a timeout none. A timeout's step may make up for them. */
type WaitGives<S extends State, Awaited, Provide, Options> = Options extends { readonly onTimeout: infer Step }
  ? Either<Signalled<Awaited, Provide>, Extract<StepGives<S, Step, unknown>, Known>>
  : Signalled<Awaited, Provide>

type Signalled<Awaited, Provide> = Awaited extends { readonly any: readonly [unknown, unknown, ...unknown[]] }
  ? Either<Brought<Provide>, never>
  : Brought<Provide>

type WaitSteps<Options> = Option<Options, 'onTimeout'> | Option<Option<Options, 'reminder'>, 'run'>

type WaitNeeds<Options> = NeedsOf<WaitSteps<Options>>

type PayloadOf<Provide> = { [Key in keyof Provide]: InputOf<Provide[Key]> }

type RequiredIn<Payload> = { [Key in keyof Payload]: undefined extends Payload[Key] ? never : Key }[keyof Payload] &
  string

type IsAlone<Awaited> = Awaited extends { readonly all: infer List } | { readonly any: infer List }
  ? List extends readonly [unknown]
    ? true
    : false
  : true

/** The keys that a wait must have, and that the job which it waits for does not write. */
type Unsent<Fact, Name, Payload> = Fact extends Sends
  ? Fact['sends'] extends (string extends Name ? never : Name)
    ? `The job does not surely provide the key \`${Exclude<RequiredIn<Payload>, Fact['keys']>}\``
    : never
  : never

export type FitsWait<S extends State, Awaited, Provide, Options> = Refuse<
  | Problems<S, never, Options, WaitNeeds<Options>, Brought<Provide>>
  | Unwritable<S, keyof Provide>
  | IfStrict<S, Unusable<WaitSteps<Options>> | Misfit<S, GivesOf<S, Option<Options, 'onTimeout'>>>>
  | (IsAlone<Awaited> extends true ? Unsent<S['facts'], NameOf<Awaited>, PayloadOf<Provide>> : never),
  string
>

export type Waited<S extends State, Awaited, Provide, Options> = Then<
  S,
  WaitNeeds<Options>,
  WaitGives<S, Awaited, Provide, Options> | Waits,
  Options,
  | (Awaits<NameOf<Awaited>, PayloadOf<Provide>> & (IsAlone<Awaited> extends true ? Alone : unknown))
  | FactsOf<Option<Options, 'onTimeout'>>
  | QuietFactsOf<Option<Option<Options, 'reminder'>, 'run'>>
>

export type NameOf<Awaited> = Awaited extends string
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

type UnknownSignal<Facts, Name extends string> = [WaitsFor<Facts, Name>] extends [never]
  ? `The flow has no signal \`${Name}\``
  : never

/** Of a payload that is typed as `object`, or has an index signature, no key is known to be missing. */
type KeysIn<Payload> = [keyof Payload] extends [never] ? (string extends Payload ? never : string) : keyof Payload

type Unbrought<Wait, Payload> = Wait extends Awaits & Alone
  ? Exclude<RequiredIn<Wait['payload']>, KeysIn<Payload>>
  : never

type ContentWith<Wait, Payload> = Wait extends unknown
  ? [Unbrought<Wait, Payload>] extends [never]
    ? Wait
    : never
  : never

/** Several waits may have one name, and the caller knows which the run is at. */
type ShortPayload<Wait, Payload> = [ContentWith<Wait, Payload>] extends [never]
  ? `The signal must bring the key \`${Unbrought<Wait, Payload>}\``
  : never

type StrictProblems<Facts, Name extends string, Payload> = string extends Name
  ? never
  : UnknownSignal<Facts, Name> | ShortPayload<WaitsFor<Facts, Name>, Payload>

/** Only a literal is refused. Outside strict mode, that takes a flow whose signals are known. */
export type FitsSignal<Facts, Name, Payload, IsStrict> = Name extends string
  ? Refuse<
      IsStrict extends true
        ? StrictProblems<Facts, Name, Payload>
        : [Extract<Facts, Awaits>] extends [never]
          ? never
          : UnknownSignal<Facts, Name>,
      Name
    >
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
