import { RunError, UsageError } from '../../shared/errors.js'
import { isThenable } from '../../shared/values.js'
import type { CodeNode, TransactionSettings, UserFunction } from '../../tree/nodes.js'
import type { Flow } from '../calling/flow.js'
import { endsTransaction, isLostConnection } from '../leaving/database-errors.js'
import type { OpenTransaction } from '../state/loan.js'
import type { Scope } from '../state/scope.js'
import { isInTransaction, isSyncOnly, probe } from './drivers.js'
import { OnDemand } from './on-demand.js'
import { revocable } from './revocable.js'

type Thrown = [error: unknown]
type RunBlock = (options: { env: object }) => unknown

const BEGIN =
  '`begin: (db, work) => …` must open a transaction, await work(tx) once, commit, and let every error through.'

/**
 * One call of a `begin`, as the wrapper of a block. It trusts `begin` no further than it must: the transaction counts as
 * committed only if `work` was called once and succeeded, and `begin` then ended with no error.
 */
export class Transaction implements OpenTransaction {
  readonly wrapper: CodeNode
  obstacle: Error | undefined = undefined
  readonly onEnd: ((hasCommitted: boolean) => void)[] = []
  hasSavepoint = false
  hasCommitted = false
  /** It may have been committed, although its step throws. */
  isInDoubt = false
  /** The error by which `begin` hid or replaced that of `work`. */
  hidden: Thrown | undefined = undefined
  private stage: 'opening' | 'open' | 'closing' = 'opening'
  private hasBeginEnded = false
  private isWorkCalled = false
  private work: OnDemand | undefined = undefined
  /** What `work` threw. */
  private rejection: Thrown | undefined = undefined
  private misuse: UsageError | undefined = undefined
  private handle: unknown = undefined
  /** What the steps get: the handle, or a proxy of it. */
  private lent: unknown = undefined
  private wasInTransaction = false
  /** The error by which the database has dropped it. */
  private dropped: Thrown | undefined = undefined

  constructor(
    private readonly settings: TransactionSettings,
    private readonly scope: Scope,
    private readonly isRevocable = false,
  ) {
    const run = (block: RunBlock, _: unknown, { env }: Flow): unknown =>
      this.enclose(Reflect.get(env as object, settings.service), block)
    this.wrapper = { kind: 'function', name: settings.name, run: run as UserFunction }
  }

  hear(error: unknown): void {
    if (endsTransaction(error)) this.dropped ??= [error]
  }

  /** Its block and its `begin` have both ended. */
  close(): void {
    for (const listener of this.onEnd) listener(this.hasCommitted)
  }

  lends(service: unknown): boolean {
    return service !== undefined && service === this.lent
  }

  private enclose(db: unknown, block: RunBlock): unknown {
    const { begin, service } = this.settings
    const opener: unknown = begin ?? Object(db).transaction
    if (typeof opener !== 'function') throw this.refusal(`\`${service}\` has no method transaction()`)
    // `performSync` refuses this promise. An async function would commit after the call had thrown.
    if (!this.scope.canWait && opener.constructor.name === 'AsyncFunction') return Promise.resolve()
    const work = (handle: unknown): unknown => this.startWork(handle, block)
    let answer: unknown
    try {
      answer = begin ? begin(db, work) : opener.call(db, work)
    } catch (error) {
      return this.conclude([error])
    }
    if (!isThenable(answer)) return this.conclude(undefined)
    this.isInDoubt = !this.scope.canWait && this.stage === 'closing' && !this.rejection
    return Promise.resolve(answer).then(
      () => this.conclude(undefined),
      (error) => this.conclude([error]),
    )
  }

  /** The block starts only once `begin` waits for it, so a `begin` that does not wait has no step run outside a transaction. */
  private startWork(handle: unknown, block: RunBlock): unknown {
    if (this.hasBeginEnded) return Promise.resolve()
    if (this.isWorkCalled) this.refuse('called work() twice. To try again, use the `retry` option')
    else if (Object(handle) !== handle) this.refuse('gave work() no transaction')
    if (this.misuse) throw this.misuse
    this.isWorkCalled = true
    this.handle = handle
    this.wasInTransaction = isInTransaction(handle)
    if (!this.scope.canWait) return this.workSync(block)
    this.work = new OnDemand(() => this.workAsync(block))
    return this.work
  }

  private workSync(block: RunBlock): void {
    try {
      block(this.open())
      this.assertFit()
    } catch (error) {
      this.rejection = [error]
      throw error
    } finally {
      this.stage = 'closing'
    }
  }

  private async workAsync(block: RunBlock): Promise<void> {
    // The step has thrown already, and a second error would find nobody to catch it.
    if (this.hasBeginEnded) return
    if (isSyncOnly(this.handle) || this.isGone) throw this.refuse('ended the transaction without waiting for work()')
    try {
      await block(this.open())
      this.assertFit()
      this.stage = 'closing'
      await this.assertNotAborted()
    } catch (error) {
      this.rejection = [error]
      throw error
    } finally {
      this.stage = 'closing'
    }
  }

  private open(): { env: object } {
    this.stage = 'open'
    const assertOpen = (): void => {
      if (this.stage !== 'open' || this.hasBeginEnded || this.isGone) throw this.ended()
    }
    const lent = this.isRevocable ? revocable(this.handle as object, assertOpen) : this.handle
    this.lent = lent
    return {
      env: {
        get [this.settings.service](): unknown {
          assertOpen()
          return lent
        },
      },
    }
  }

  /** It has ended behind the back of `begin`. From then on, each statement would be committed by itself. */
  private get isGone(): boolean {
    return this.dropped !== undefined || (this.wasInTransaction && !isInTransaction(this.handle))
  }

  private assertFit(): void {
    if (this.obstacle) throw this.obstacle
    if (this.hasBeginEnded) throw this.ended()
    if (!this.isGone) return
    this.isInDoubt = !this.dropped
    throw this.ended()
  }

  private async assertNotAborted(): Promise<void> {
    try {
      await probe(this.handle)
    } catch (cause) {
      const problem = `${this.where} cannot commit: the database has aborted it, as Postgres does when a statement fails.`
      const advice = 'Let such an error through, or put its step in a .transaction() with `savepoint: true`.'
      throw new RunError('cannot_commit', `${problem} ${advice}`, { cause })
    }
  }

  /** `begin` has ended. This throws unless it has committed. */
  private conclude(thrown: Thrown | undefined): void {
    const { stage, rejection } = this
    this.hasBeginEnded = true
    const isUnawaited = this.work?.isAwaited === false
    if (isUnawaited) this.refuse('did not wait for work()', thrown)
    if (rejection && !this.misuse) {
      this.hidden = thrown ? unlessEcho(thrown, rejection) : [this.refusal('the error of work() was swallowed')]
      throw rejection[0]
    }
    if (!thrown && stage !== 'closing')
      this.refuse(this.isWorkCalled ? 'did not wait for work()' : 'never called work()')
    if (!thrown && !this.misuse) {
      this.hasCommitted = true
      return
    }
    this.isInDoubt ||= thrown ? stage === 'closing' && isLostConnection(thrown[0]) : stage !== 'opening'
    throw this.misuse ?? thrown?.[0]
  }

  private get where(): string {
    return `In ${this.scope.interactor}, the transaction of \`${this.settings.service}\``
  }

  private ended(): RunError {
    const problem = `${this.where} has ended before its steps have.`
    const advice =
      'A step must not end it, use it after a timeout, or go on after an error that made the database drop it.'
    return new RunError('transaction_ended', `${problem} ${advice}`, this.dropped && { cause: this.dropped[0] })
  }

  private refuse(act: string, thrown?: Thrown): UsageError {
    const { begin, service } = this.settings
    this.misuse ??= this.refusal(`${begin ? '`begin`' : `${service}.transaction(work)`} ${act}`, thrown)
    return this.misuse
  }

  private refusal(problem: string, thrown?: Thrown): UsageError {
    return new UsageError(
      'bad_transaction',
      `${this.where}: ${problem}. The option ${BEGIN}`,
      thrown && { cause: thrown[0] },
    )
  }
}

function unlessEcho(thrown: Thrown, [original]: Thrown): Thrown | undefined {
  return thrown[0] === original || Object(thrown[0]).cause === original ? undefined : thrown
}
