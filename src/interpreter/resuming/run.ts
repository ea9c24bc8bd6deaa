import type { Node } from '../../tree/nodes.js'
import type { Work } from '../awaiting/work.js'
import type { Labels } from '../naming/address.js'
import type { JournalHooks } from '../state/journal.js'
import type { Run } from '../state/run.js'
import type { Scope } from '../state/scope.js'
import type { Strand } from '../state/strand.js'

// The only ways in which a stored run changes the state of a run.

/** What a journal brings to the run that it keeps. */
export interface Attachment {
  readonly journal: JournalHooks
  readonly labels: Labels
  readonly generations: Map<string, number>
  readonly restarts: number
  readonly rollbackErrors: readonly unknown[]
  readonly recovered: Run['recovered']
  /** Hears of each object that a step reads from the context. */
  readonly onRead: ((value: object) => void) | undefined
  /** Runs each node of this run. `execute` is the interpreter's own way. */
  readonly intercept: (execute: Run['execute'], node: Node, scope: Scope) => Work
}

export function attachJournal(run: Run, attachment: Attachment): void {
  const { journal, labels, generations, restarts, recovered, intercept } = attachment
  const execute = intercept.bind(undefined, run.execute)
  Object.assign(run, { journal, labels, generations, restarts, recovered, execute })
  run.views.onRead = attachment.onRead
  for (const error of attachment.rollbackErrors) run.rollbackErrors.push(error)
}

interface RestoredStop extends Partial<Pick<Strand, 'outcome' | 'invalid' | 'error' | 'failure' | 'value'>> {
  readonly errors?: Readonly<Strand['errors']>
}

/** Stops a strand as it was stopped before, whatever it has come to since. */
export function restoreStop(strand: Strand, stop: RestoredStop): void {
  const { outcome, errors = [], invalid = false, error, failure, value = strand.value } = stop
  strand.errors.length = 0
  for (const entry of errors) strand.errors.push(entry)
  Object.assign(strand, { outcome, invalid, error, failure, value })
}

/** Takes back the ending of a strand, which a cancel has beaten or caused. */
export function reopen(strand: Strand): void {
  strand.outcome = undefined
}

/** Sets what the last step returned. */
export function returnFromStep(strand: Strand, value: unknown): void {
  strand.value = value
}

/** Gives a strand the reason that a job, or a handler in an earlier pass, failed with. */
export function restoreFailure(strand: Strand, failure: Strand['failure']): void {
  strand.failure ??= failure
}
