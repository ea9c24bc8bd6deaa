import type { EnvWith } from './facts.js'
import type { IfStrict, State } from './state.js'
import type { Refuse } from './wiring.js'

type Services<S extends State> = EnvWith<S['spec']['env'], S['spec']['facts']>

type ServiceAt<S extends State, Name> = Services<S>[Name & keyof Services<S>]

/** The options that `.transaction` has besides those of `.around`. */
export interface TransactionOptions<S extends State, Name> {
  /** Opens a transaction, awaits `work(tx)` once, and commits. The default is `db.transaction(work)`. */
  readonly begin?: ((db: ServiceAt<S, Name>, work: (tx: object) => Promise<void>) => unknown) | undefined
  /** Inside another transaction of this service, calls `begin` on that one, and does not join it. */
  readonly savepoint?: boolean | undefined
  /** The block does nothing outside the database, so its rollbacks need not run for work that the database drops. */
  readonly undoneByDatabase?: boolean | undefined
}

/** Refuses a name that is not one of the class's services. */
export type FitsService<S extends State, Name extends string> = Refuse<
  Name extends keyof Services<S> ? never : `The class has no service \`${Name}\`. Declare it with .dependsOn()`,
  Name
>

/** Refuses a service that needs `begin` and has none. `OptionName` are the names of the options that were given. */
export type FitsBegin<S extends State, Name extends string, OptionName> = IfStrict<
  S,
  'begin' extends OptionName
    ? unknown
    : Refuse<
        true extends NeedsBegin<ServiceAt<S, Name>>
          ? `The service \`${Name}\` has no transaction(work) that runs the work. Give the option \`begin\``
          : never,
        Name
      >,
  unknown
>

/** Kysely's `transaction` gives a builder, and better-sqlite3's a function. */
type NeedsBegin<Db> = unknown extends Db
  ? false
  : Db extends { transaction(...args: never[]): infer Answer }
    ? unknown extends Answer
      ? false
      : Answer extends { execute: unknown } | ((...args: never[]) => unknown)
        ? true
        : false
    : true
