import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { DeclarationOptions, Mode, ReceiveOptions } from '../../contract/declaration.js'
import type {
  Contract,
  Contracts,
  Declare,
  DeclareEach,
  DeclareSchema,
  Flagged,
  InputOf,
  NamedKeys,
  OutputOf,
  Written,
} from '../../contract/types.js'
import type { Configuration } from './configuration.js'
import type { AnyClass, Declaring, Noting } from './deriving.js'
import type { Reason, Service, Strict } from './facts.js'
import type { IsSome } from './state.js'
import type { Refuse, UnlessErased } from './wiring.js'

// The statics that return a new base class.

type Reserved<Key> = `The key \`${Extract<Key, 'errors' | 'then' | '__proto__'>}\` is reserved`

type Unreserved<Key> = Key extends 'errors' | 'then' | '__proto__' ? Reserved<Key> : Key

type SchemaProblems<How, Input, Output> = How extends 'receive'
  ? [NamedKeys<Input>] extends [never]
    ? 'The keys of this schema cannot be listed. Put it under a key'
    : Input extends string | number | readonly unknown[]
      ? 'The keys of this schema cannot be listed. Put it under a key'
      :
          | Reserved<keyof Input>
          | `This schema gives the key \`${Exclude<NamedKeys<Output>, keyof Input>}\`, which it does not take`
  : 'Only .receive() takes a whole schema. Give each key its contract'

type FitsKeys<How, Given> = Given extends string
  ? unknown
  : Refuse<
      Given extends StandardSchemaV1
        ? SchemaProblems<How, unknown extends InputOf<Given> ? OutputOf<Given> : InputOf<Given>, OutputOf<Given>>
        : Reserved<keyof Given>
    >

type IsSet<Options, Name extends string> = Options extends { readonly [Key in Name]: true } ? true : false

/** With an object of contracts, or a schema, the options come second. */
type DeclaredBy<How extends Mode, First, Second, Default, Optional, Raw> = First extends string
  ? Flagged<Declare<First, How, Second, Default>, Optional, Raw>
  : Flagged<
      First extends StandardSchemaV1
        ? DeclareSchema<InputOf<First>, OutputOf<First>>
        : DeclareEach<First, How, Second extends { readonly default: infer Given } ? Given : never>,
      IsSet<Second, 'optional'>,
      IsSet<Second, 'raw'>
    >

/** In the place of a contract, nothing else would refuse an option that only `receive` has. */
type OtherOptions = DeclarationOptions & { readonly blank?: undefined }

type Declarer<How extends Mode, Options> = <
  Class extends AnyClass,
  const Key extends string | StandardSchemaV1 | Contracts,
  const Given extends Key extends string ? Contract : Options | undefined = undefined,
  Default extends InputOf<Given> | (() => InputOf<Given>) = never,
  Optional extends boolean = false,
  Raw extends boolean = false,
>(
  this: Class,
  key: Unreserved<Key> & NoInfer<FitsKeys<How, Key>>,
  contract?: Given,
  options?: Omit<Options, 'default'> & {
    readonly default?: Default | undefined
    readonly optional?: Optional | undefined
    readonly raw?: Raw | undefined
  },
) => Declaring<Class, DeclaredBy<How, Key, Given, Default, Optional, Raw>>

type DetailsOf<Given> =
  Given extends Exclude<Contract, undefined> ? Written<InputOf<Given>, OutputOf<Given>> : undefined

type ReasonOptions<Given> = {
  /** What goes into `errors`. The default is the code. */
  readonly message?: string | ((details: DetailsOf<Given>) => string) | undefined
  /** The field of `errors` that the message goes under. The default is `base`. */
  readonly key?: string | undefined
}

type ServicesOf<Given> = { [Name in keyof Given & string]: Service<Name, OutputOf<Given[Name]>> }[keyof Given & string]

type FactsIf<Facts, Strictly> = [Strictly] extends [never]
  ? Facts
  : Exclude<Facts, Strict> | ([Strictly] extends [true] ? Strict : never)

/** A service that is configured again is replaced, so strict mode forgets the type that it had. */
type Configured<
  Class extends AnyClass,
  Facts,
  Old,
  Env,
  Again extends PropertyKey = keyof Old & NamedKeys<Env>,
> = Noting<
  Class,
  Facts,
  ([IsSome<Extract<Facts, Strict>>, IsSome<Again>] extends [true, true] ? Omit<Old, Again> : Old) & Env
>

export interface DeclaringStatics {
  /** Declares a key that comes in, deeply read-only. */
  readonly receive: Declarer<'receive', ReceiveOptions>
  /** Declares a key that comes in and may be changed. */
  readonly mutate: Declarer<'mutate', OtherOptions>
  /** Declares a key that the interactor writes. */
  readonly provide: Declarer<'provide', OtherOptions>

  // The first signature of each `NewStatic` lets a class have one of its own.
  failsWith<Any>(no: Any, call: Any, has: Any, all: Any, five: Any): Any
  /** Declares a reason that `flow.failWith` can give, with a contract for its details if it has any. */
  failsWith<
    Class extends AnyClass,
    const Code extends string,
    const Given extends Contract | ReasonOptions<undefined> = undefined,
  >(
    this: Class,
    code: Code,
    details?: Given,
    options?: ReasonOptions<Given>,
  ): UnlessErased<
    Class,
    Noting<Class, Exclude<Class['~spec']['facts'], { reason: Code }> | Reason<Code, DetailsOf<Given>>>
  >

  dependsOn<Any>(no: Any, call: Any, has: Any, all: Any, five: Any): Any
  /** Declares services that a `configure` or the call must give, as in `{ db: type<Db>() }`. */
  dependsOn<Class extends AnyClass, Given extends { readonly [name: string]: StandardSchemaV1 }>(
    this: Class,
    services: Given,
  ): UnlessErased<Class, Noting<Class, Class['~spec']['facts'] | ServicesOf<Given>>>

  /** Returns a base class with these settings. */
  configure<Class extends AnyClass, Env extends object = object, Strictly extends boolean = never>(
    this: Class,
    configuration: Configuration<Env, NoInfer<Class['~spec']['env'] & Env>> & {
      readonly strict?: Strictly | undefined
    },
  ): Configured<Class, FactsIf<Class['~spec']['facts'], Strictly>, Class['~spec']['env'], Env>
}
