import type { AccessScope } from '../../context/access.js'
import type { ErrorEntry } from '../../context/errors.js'
import type { Values } from '../../context/values.js'
import type { Views } from '../../context/views/views.js'
import type { Declarations } from '../../contract/declaration.js'
import type { Node } from '../../tree/nodes.js'
import type { Work } from '../awaiting/work.js'
import type { Instance, Plan } from '../setup/plan.js'
import { envOf } from './envs.js'
import { type Inherited, NOTHING_INHERITED } from './inherited.js'
import { noteUpdate } from './missing-keys.js'
import { begunStepWrites, endedStepWrites } from './own-keys.js'
import type { Run } from './run.js'
import { Strand } from './strand.js'

/** One use of a class in a run. */
export interface Invocation {
  readonly plan: Plan
  /** How many classes are around it. */
  readonly depth: number
  since: number
  instance: Instance
}

/** Where in a run a node executes. A node that changes anything for its children enters a new scope. */
export class Scope implements AccessScope {
  readonly run: Run
  readonly parent: Scope | undefined
  /** The node that entered this scope. Hooks and middleware have none. */
  readonly node: Node | undefined
  strand: Strand
  values: Values
  /** `undefined` only outside the root interactor. */
  invocation: Invocation | undefined
  rules: Declarations | undefined
  lenient: boolean
  inherited: Inherited
  /** How many rollbacks the strand had when the scope began. */
  earlierUndos: number
  /** Which of the node's children is running, or which round of a loop. */
  cursor = -1
  /** What else the node needs, to go on after a pause. */
  progress: unknown = undefined
  /** The scopes above stand still while this one runs, so one pinned copy of them serves all its pins. */
  private pinnedParent: Scope | undefined = undefined

  constructor(run: Run, parent: Scope | undefined, node: Node | undefined, strand: Strand, values: Values) {
    this.run = run
    this.parent = parent
    this.node = node
    this.strand = strand
    this.values = values
    this.invocation = parent?.invocation
    this.rules = parent?.rules
    this.lenient = parent?.lenient ?? false
    this.inherited = parent?.inherited ?? NOTHING_INHERITED
    this.earlierUndos = strand.undos.length
  }

  enter(node?: Node): Scope {
    return new Scope(this.run, this, node, this.strand, this.values)
  }

  /** A scope whose outcome and writes stay its own until they are joined and merged. */
  fork(node: Node): Scope {
    return new Scope(this.run, this, node, new Strand([...this.errors]), this.values.fork())
  }

  /** A scope for a handler, which runs in full although the run has stopped or its signal is aborted. */
  aside(node: Node, errors = this.errors): Scope {
    const scope = new Scope(this.run, this, node, new Strand(errors), this.values)
    scope.lenient = true
    scope.inherited = { ...this.inherited, signal: this.run.journal?.halted, deadline: undefined, effect: undefined }
    return scope
  }

  /** A copy that stays at this place in the run, however the cursors above it move on. */
  pin(): Scope {
    const unpinned: Scope[] = []
    for (let at: Scope = this; at.parent && !at.pinnedParent; at = at.parent) unpinned.push(at)
    for (const at of unpinned.reverse()) at.pinnedParent = at.parent?.copy()
    return this.copy()
  }

  /** The nearest scope, from this one up, for which `test` holds. */
  closest(test: (scope: Scope) => boolean): Scope | undefined {
    let at: Scope | undefined = this
    while (at && !test(at)) at = at.parent
    return at
  }

  /** The same, which goes on into the step that has called this run with `parent`. */
  closestInCallers(test: (scope: Scope) => boolean): Scope | undefined {
    return this.closest(test) ?? this.run.options.caller?.scope.closestInCallers(test)
  }

  private copy(): Scope {
    const blank = new Scope(this.run, undefined, this.node, this.strand, this.values)
    return Object.assign(blank, this, { parent: this.pinnedParent })
  }

  /** Takes in the strand of a fork. */
  join(other: Strand): void {
    const { strand } = this
    for (const entry of other.errors.slice(other.earlierErrors)) strand.errors.push({ ...entry })
    for (const undo of other.undos) strand.undos.push(undo)
    strand.value = other.value
    strand.hasRecovered ||= other.hasRecovered
    this.adopt(other)
  }

  /** Takes over another strand's outcome. The first bad one stands, and an exception after it is reported. */
  adopt({ outcome, error, invalid, failure, stoppedAt }: Strand): void {
    const { strand } = this
    if (strand.ok) {
      strand.stop(outcome)
      strand.error = error
      strand.invalid = invalid
      strand.failure = failure
      strand.stoppedAt = stoppedAt
    } else if (outcome === 'exception' && error !== strand.error) {
      this.run.report(error)
    }
  }

  /** Whether another step may start. An aborted signal stops the strand here. */
  mayProceed(): boolean {
    if (this.inherited.signal?.aborted) this.abort()
    return this.strand.outcome === undefined
  }

  /** Stops the strand for the reason that its signal was aborted. */
  abort(): void {
    const { deadline } = this.inherited
    if (deadline?.aborted && this.strand.ok) this.strand.throw(deadline.reason)
    else this.strand.stop('cancelled')
  }

  execute(node: Node): Work {
    return this.run.execute(node, this)
  }

  /** Whether an exception is in flight that `.rescueFrom` and `retry` may take. */
  get isRescuable(): boolean {
    const { outcome, error } = this.strand
    return outcome === 'exception' && !(this.run.fatal && error === this.run.fatal)
  }

  get signal(): AbortSignal | undefined {
    const { signal } = this.inherited
    return signal && 'source' in signal ? signal.source : signal
  }

  get env(): object | undefined {
    return envOf(this)
  }

  get interactor(): string {
    return (this.invocation ?? this.run).plan.name
  }

  /** False under `performSync`. */
  get canWait(): boolean {
    return this.run.crash !== undefined
  }

  get isStrict(): boolean {
    return this.invocation?.plan.settings.strict === true
  }

  begunStepWrites(key: string): boolean {
    return begunStepWrites(this, key)
  }

  endedStepWrites(key: string): boolean {
    return endedStepWrites(this, key)
  }

  noteUpdate(key: string): void {
    noteUpdate(this, key)
  }

  get since(): number {
    return this.invocation?.since ?? 0
  }

  get views(): Views {
    return this.run.views
  }

  get errors(): ErrorEntry[] {
    return this.strand.errors
  }
}
