import type { Failure } from '../../../interpreter/ports/durable.js'
import type { StopEntry } from '../../format/entries.js'
import type { Head } from '../../format/row.js'

/** A stop that is settled before a pass begins: an earlier holder saved it, or the row is cancelled or given up. */
export interface SettledStop extends Pick<StopEntry, 'outcome' | 'errors' | 'invalid' | 'rescue'> {
  readonly error?: Error
  readonly failure?: Failure
  /** What the last step returned. */
  readonly value?: unknown
}

export const CANCELLED: SettledStop = { outcome: 'cancelled' }

export type Phase =
  /** It goes over what an earlier pass has finished. A cancel waits, or those steps would not be rolled back. */
  | { readonly name: 'replaying'; readonly stop?: undefined }
  /** It is past the frontier, in code that no earlier pass finished. A cancel aborts the steps' signal. */
  | { readonly name: 'advancing'; readonly stop?: undefined }
  /** It goes down to where a settled stop happened, and runs no step. */
  | { readonly name: 'returning'; readonly stop: SettledStop }
  /** It has got there, and runs the rollbacks and handlers that are left. */
  | { readonly name: 'leaving'; readonly stop: SettledStop }
  /** It has saved a wait, and let go of the row. */
  | { readonly name: 'paused'; readonly stop?: undefined; readonly waitingFor: Head['waitingFor'] }
  /** It has met a fault. Nothing more is started or recorded. */
  | { readonly name: 'halted'; readonly stop: SettledStop | undefined; readonly fault: unknown }

export const REPLAYING: Phase = { name: 'replaying' }
export const ADVANCING: Phase = { name: 'advancing' }

/** `returning` can follow a pass that has ended, if a cancel came before the ending was saved. */
const FOLLOWERS: Record<Phase['name'], readonly Phase['name'][]> = {
  replaying: ['advancing', 'returning', 'halted'],
  advancing: ['paused', 'returning', 'halted'],
  returning: ['leaving', 'returning', 'halted'],
  leaving: ['returning', 'halted'],
  paused: ['halted'],
  halted: [],
}

/** A phase that cannot follow is ignored. So the first fault stands, and a run that is leaving never goes forward. */
export function nextPhase(current: Phase, wanted: Phase): Phase {
  return FOLLOWERS[current.name].includes(wanted.name) ? wanted : current
}
