import { Immer } from 'immer'
import { isObject } from '../../shared/values.js'
import { IMMER_STATE } from '../data.js'
import type { View } from '../views/view.js'

// To an application's immer, a draft of ours is a draft: `isDraft`, `current`, `original` and `produce` all take it.

type State = Record<string, unknown>

interface Dialect {
  readonly sample: State
  /** What this build of immer calls three fields of a draft's state. */
  readonly base: string
  readonly copy: string
  readonly modified: string
}

let dialect: Dialect | undefined

/** Production builds rename the fields. One trial write shows which is which. */
function learnDialect(): Dialect {
  const base = { written: false }
  const draft = new Immer({ autoFreeze: false }).createDraft(base)
  const sample = Reflect.get(draft, IMMER_STATE) as State
  const before = { ...sample }
  draft.written = true
  const field = (test: (now: unknown, was: unknown) => boolean): string =>
    Object.keys(sample).find((name) => test(sample[name], before[name])) as string
  return {
    sample,
    base: field((now) => now === base),
    copy: field((now, was) => now !== was && (now as typeof base | null)?.written === true),
    modified: field((now, was) => now === true && was === false),
  }
}

/** A draft's state, as immer would have it. */
export function stateFor(draft: View & { readonly base: object }): State {
  dialect ??= learnDialect()
  const state: State = Object.create(dialect.sample)
  state[dialect.base] = draft.base
  state[dialect.copy] = draft.self
  state[dialect.modified] = !draft.unchanged
  return state
}

/** Ours, or one that the application made with any version of immer. */
export function isDraft(value: object): boolean {
  return isObject(Reflect.get(value, IMMER_STATE))
}
