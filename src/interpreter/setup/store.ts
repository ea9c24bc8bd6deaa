/**
 * Where runs wait: what `sqliteStore`, `postgresStore` and `memoryStore` return.
 *
 * @example
 * const appOn = (store: Store) => Interactor.configure({ store })
 */
export interface Store {
  /** Not for users: the `RunClient` of its runs. */
  readonly '~keeper': unknown
  /** Closes the connections that the store opened itself. */
  close(): Promise<void>
}
