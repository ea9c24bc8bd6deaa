import type { Clock, Middleware, Store } from '../../interpreter/ports/dsl.js'

/**
 * What `Interactor.configure` takes.
 *
 * @example
 * const configuration: Configuration<{ now: () => Date }> = { env: { now: () => new Date() } }
 */
export interface Configuration<Env = unknown, AllEnv = Env> {
  /** Services, which steps reach as `flow.env`. */
  readonly env?: Env | undefined
  /** Where the runs of flows that wait are saved. */
  readonly store?: Store | undefined
  /**
   * With `'steps'`, every run of the class is stored, and a step that has finished never runs again. With `'waits'`, the
   * default, only flows with a wait, a checkpoint or a job are stored, and a crash repeats the steps since the last pause.
   */
  readonly save?: 'waits' | 'steps' | undefined
  /** Drops undeclared params, requires each output to be written, and holds inline steps to their `provide` option. */
  readonly strict?: boolean | undefined
  /** Wraps the class and every step in it, the first outermost. */
  readonly middleware?: Middleware<AllEnv> | readonly Middleware<AllEnv>[] | undefined
  /** The time for retries, timeouts and caches. */
  readonly clock?: Clock | undefined
  /** Gets the errors that no caller can receive. The default is `console.error`. */
  readonly onError?: ((error: unknown) => unknown) | undefined
}
