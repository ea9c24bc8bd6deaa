import type { Flow } from '../../interpreter/ports/dsl.js'

/**
 * What `this` is in an interactor's methods.
 *
 * @example
 * const runOf = (interactor: InteractorInstance<unknown, unknown>) => interactor.flow.uid
 */
export interface InteractorInstance<Context, Env> {
  readonly context: Context
  readonly flow: Flow<Env>
  /** Runs before the body. An error that it adds fails the run as invalid. */
  validate?(): unknown
  /** Takes the work back, if the run fails after this interactor has finished. */
  rollback?(): unknown
  beforeAction?(action: string): unknown
  afterAction?(action: string): unknown
  onSuccess?(action: string): unknown
  onFailure?(action: string): unknown
  onCancel?(action: string): unknown
  onTerminate?(action: string): unknown
  /** Runs when a stored run comes back into this class, which is then a new instance. */
  onContextRestored?(action: string): unknown
  /** Run before and after a wait of this class judges a signal, whose name they get. */
  onCheckingContinueSignal?(wait: string): unknown
  onContinueSignalChecked?(wait: string, verdict: boolean): unknown
}
