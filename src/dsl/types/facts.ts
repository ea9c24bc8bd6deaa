import type { Flatten, Readable } from '../../context/types.js'
import type { Flow } from '../../interpreter/ports/dsl.js'

// What is true of a class or a chain besides its keys. Like the keys, these travel up a chain as one flat union.

export type Reason<Code extends string = string, Details = unknown> = { reason: Code; details: Details }

export type Service<Name extends string = string, Type = unknown> = { service: Name; type: Type }

/** A service that a `configure` gives. Whatever lies over that must have its type too. */
type Met<Name extends string = string, Type = unknown> = { met: Name; type: Type }

/** A wait for a signal, and what the signal may bring. */
export type Awaits<Name extends string = string, Payload = unknown> = { signal: Name; payload: Payload }

/** A wait that only one signal can end, which must so bring every key. */
export type Alone = { alone: true }

/** A job that sends a signal, and the keys that it may be counted on to write. */
export type Sends<Name extends string = string, Key = unknown> = { sends: Name; keys: Key }

/** In a block: the keys that were there when it began. */
export type Began<Keys = unknown> = { began: Keys }

/** The action is the class's `perform()` method, or extends it. */
export type OfMethod = { method: true }

/** An output that a subclass has added to an inherited action. See assumed.ts. */
export type Assumed<Key = unknown> = { assumed: Key }

/** A step needs that output before any step surely writes it. */
export type NeededEarly<Key = unknown> = { neededEarly: Key }

/** The action has code that may write that output unseen, such as a class with no declarations. */
export type WritesAny = { writesAny: true }

export type Strict = { strict: true }

type Taker<One> = One extends { type: infer Type } ? (value: Type) => void : never

/** The type that suits each of these entries. What a union of functions takes is the intersection of what each does. */
export type SuitingAll<Entries> = [Taker<Entries>] extends [(value: infer All) => void] ? All : never

/** In strict mode, a service that is declared with several types must have them all. */
export type ObjectOfServices<Services extends Service, IsStrict> = Flatten<{
  readonly [One in Services as One['service']]: IsStrict extends true ? SuitingAll<One> : One['type']
}>

/** The facts that an outer chain inherits. A service that `Env` gives is no longer a need. */
export type Exposed<Fact, Env> = Fact extends Service
  ? Env extends { readonly [Name in Fact['service']]: Fact['type'] }
    ? Met<Fact['service'], Fact['type']>
    : Fact
  : Fact extends Reason | Awaits | WritesAny
    ? Fact
    : Fact extends Met
      ? Fact['met'] extends keyof Env
        ? Exposed<Service<Fact['met'], Fact['type']>, Env>
        : Fact
      : never

/** Every service among the facts, met or not. */
export type AllServices<Fact> = Fact extends Service
  ? Fact
  : Fact extends Met
    ? Service<Fact['met'], Fact['type']>
    : never

export type EnvWith<Env, Facts, Services extends Service = Extract<Facts, Service>> = [Services] extends [never]
  ? Env
  : Env & ObjectOfServices<Services, [Extract<Facts, Strict>] extends [never] ? false : true>

type DetailsFor<Given> = undefined extends Given ? [details?: Readable<Given>] : [details: Readable<Given>]

/** What a class's reasons add to its `flow`. */
export type Failing<Facts, Reasons extends Reason = Extract<Facts, Reason>> = [Reasons] extends [never]
  ? unknown
  : {
      /** Ends the run as a failure, for a reason that `.failsWith` declares. */
      failWith<Code extends Reasons['reason']>(
        code: Code,
        ...details: DetailsFor<Extract<Reasons, { reason: Code }>['details']>
      ): void
    }

export type FlowWith<Env, Facts> = Flow<EnvWith<Env, Facts>> & Failing<Facts>
