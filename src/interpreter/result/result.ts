import { ErrorList, type Errors } from '../../context/errors.js'
import type { Values } from '../../context/values.js'
import { INSPECT } from '../../shared/values.js'
import type { Node } from '../../tree/nodes.js'
import type { Line } from '../naming/address.js'
import type { Trace } from '../observing/trace.js'
import type { Plan } from '../setup/plan.js'
import { FAILED, type Failure, failureOf, type Recovery } from '../state/failure.js'
import type { Status } from '../state/outcome.js'
import type { Run } from '../state/run.js'
import type { Scope } from '../state/scope.js'
import { areOutputsChecked, Outputs } from './outputs.js'
import { plainCopy } from './plain.js'

/**
 * What every result has, whatever its class declares.
 *
 * @example
 * const audit = (result: ResultFields<unknown>) => console.log(result.uid, result.status)
 */
export interface ResultFields<Context = Record<string, unknown>, State extends Status = Status, Why = Failure> {
  readonly status: State
  readonly success: State extends 'success' ? true : false
  /** The run failed on its input: `onViolation: 'fail'`, or `validate()`. */
  readonly invalid: boolean
  /** Why it failed, and at which step. */
  readonly failure: State extends 'failure' ? Why : undefined
  /** Each step that failed or threw, and that its `recover` option let the chain go on from. */
  readonly recovered: readonly Recovery[]
  /** A plain object with every key of the run. */
  readonly context: Context
  readonly errors: Errors
  /** The exception that `rescueFrom` rescued. */
  readonly error: unknown
  /** What the last step returned. */
  readonly value: unknown
  readonly uid: string
  /** What each rollback that did not succeed threw. */
  readonly rollbackErrors: readonly unknown[]
  /** The steps with a rollback that may or may not have had their effect, as in `Order > Charge`. None was rolled back. */
  readonly inDoubt: readonly string[]
  /** Why a stored run was given up on. It stays where it is until it is cancelled or taken up again. */
  readonly stuck: { readonly code: string; readonly message: string } | undefined
  /** The tree of steps, if the call had `trace: true`. */
  readonly trace: Trace | undefined
  /** The signals that a waiting run still lacks. */
  readonly waitingFor: readonly string[] | undefined
  /** What became of the signal, on the result of `resume`. */
  readonly delivery: 'applied' | 'queued' | 'late' | undefined
  toJSON(): Record<string, unknown>
}

/** The key of a result's `Place`. */
export const PLACE: unique symbol = Symbol.for('ni-flow.place')

/** Where a run stands or has stopped, in today's tree. */
export interface Place {
  readonly plan: Plan
  /** From the root class down. */
  readonly steps: readonly Node[]
}

const NONE: readonly never[] = Object.freeze([])

export class RunResult implements ResultFields {
  readonly status: Status
  readonly success: boolean
  readonly invalid: boolean
  readonly failure: Failure | undefined
  readonly recovered: readonly Recovery[]
  readonly context: Record<string, unknown>
  readonly errors: Errors
  readonly error: unknown
  readonly value: unknown
  readonly rollbackErrors: readonly unknown[]
  readonly inDoubt: readonly string[]
  stuck: ResultFields['stuck']
  readonly trace: Trace | undefined
  waitingFor: ResultFields['waitingFor']
  delivery: ResultFields['delivery']
  readonly #run: Run
  readonly #values: Values
  #outputs: Outputs | undefined
  #steps: Line | (() => Place['steps']) | undefined

  constructor({ run, strand, values, inherited }: Scope) {
    this.status = strand.status
    this.success = this.status === 'success'
    this.invalid = strand.invalid
    this.failure = this.status === 'failure' ? failureOf(strand, run.plan.name) : undefined
    this.recovered = run.recovered ? [...run.recovered.values()] : NONE
    this.context = values.toObject()
    this.errors = new ErrorList(strand.errors)
    this.error = strand.error
    this.value = strand.value
    this.rollbackErrors = run.rollbackErrors
    this.inDoubt = run.doubts ? [...new Set(run.doubts.values())] : NONE
    this.stuck = undefined
    this.trace = inherited.observers?.trace?.steps[0]
    this.waitingFor = undefined
    this.delivery = undefined
    this.#run = run
    this.#values = values
    this.#steps = strand.stoppedAt
    defineIndexes(this.length)
  }

  get uid(): string {
    return this.#run.uid
  }

  /** It is not an own field, so it costs nothing until it is read, and a spread or a log does not have it. */
  get output(): Record<string, unknown> | undefined {
    if (!this.success) return undefined
    this.#outputs ??= new Outputs(this.#run, this.#values)
    return this.#outputs.read()
  }

  /** A program that was written before there was an `output` may give a result its own. */
  set output(value: unknown) {
    Object.defineProperty(this, 'output', { value, writable: true, enumerable: true, configurable: true })
  }

  /** Gives a promise if `output` cannot be read until an async schema has answered. `lost` are the keys that a store lacks. */
  static prepareOutput(result: RunResult, lost?: readonly string[]): Promise<unknown> | undefined {
    if (!result.success || (!lost && areOutputsChecked(result.#run, result.#values))) return undefined
    result.#outputs = new Outputs(result.#run, result.#values, lost)
    return result.#outputs.prepare()
  }

  toPlain(): Record<string, unknown> {
    const { success, status, failure } = this
    if (success) return { success, status, output: plainCopy(this.output, 'output') }
    const details = plainCopy(failure?.details, 'details')
    const plain = { success, status, code: failure?.code, details, errors: this.errors.toJSON() }
    const hasEnded = status !== 'waiting' && status !== 'running'
    return hasEnded ? plain : { ...plain, uid: this.uid, waitingFor: [...(this.waitingFor ?? [])] }
  }

  get [PLACE](): Place {
    const known = this.#steps ?? []
    return { plan: this.#run.plan, steps: typeof known === 'function' ? known() : known.map(([step]) => step) }
  }

  /** For a stored run, whose place is worked out only if it is asked for. */
  static placeAt(result: RunResult, steps: () => Place['steps']): RunResult {
    result.#steps = steps
    return result
  }

  get length(): number {
    return this.#run.plan.provided.length + 1
  }

  [Symbol.iterator](): Iterator<unknown> {
    return [this, ...this.#run.plan.provided.map((key) => this.context[key])].values()
  }

  toJSON(): Record<string, unknown> {
    const shown = this[INSPECT]()
    return {
      ...shown,
      error: legible(this.error),
      recovered: shown.recovered && this.recovered.map((one) => ({ ...one, cause: legible(one.cause) })),
      rollbackErrors: shown.rollbackErrors && this.rollbackErrors.map(legible),
    }
  }

  toString(): string {
    return [`${this.#run.plan.name}: ${this.status}`, ...this.errors.fullMessages].join('; ')
  }

  [INSPECT](): Record<string, unknown> {
    const rollbackErrors = this.rollbackErrors.length > 0 ? this.rollbackErrors : undefined
    const inDoubt = this.inDoubt.length > 0 ? this.inDoubt : undefined
    const recovered = this.recovered.length > 0 ? this.recovered : undefined
    // `status` and `invalid` say the rest.
    const failure = [FAILED, 'invalid'].includes(this.failure?.code as string) ? undefined : this.failure
    const fields = { ...this, failure, recovered, errors: this.errors.toJSON(), rollbackErrors, inDoubt, uid: this.uid }
    return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined))
  }
}

/** An Error would serialise as {}. */
function legible(error: unknown): unknown {
  return error instanceof Error ? { name: error.name, message: error.message } : error
}

// TypeScript gives each place of a destructuring its own type only for a tuple, and a tuple type promises indexes and
// every read-only array method. So a result has them, by inheritance, and still prints as an object.
Object.setPrototypeOf(RunResult.prototype, Array.prototype)

let indexes = 0

function defineIndexes(length: number): void {
  for (; indexes < length; indexes++) {
    const index = indexes
    Object.defineProperty(RunResult.prototype, index, {
      get(this: RunResult): unknown {
        return [...this][index]
      },
    })
  }
}

/** Fills in what the interpreter does not know, such as what a store has saved. */
export function amend(result: RunResult, fields: Partial<ResultFields>): RunResult {
  return Object.assign(result, fields)
}
