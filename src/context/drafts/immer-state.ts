// The one module that knows what is inside an immer draft. test/context/immer-state.test.ts fails if a release changes that.
import { Immer } from 'immer'
import { UsageError } from '../../shared/errors.js'
import { isObject } from '../../shared/values.js'
import { IMMER_STATE } from '../data.js'

/** Only this module looks into one. */
export type State = Readonly<Record<string, unknown>>

type Field = 'type' | 'base' | 'copy' | 'modified'

/** What a build of immer calls the fields of a draft's state. */
type FieldNames = Record<Field, string>

/** What an application's immer asks of a draft. */
export interface DraftFacts {
  readonly type: number
  readonly base: object
  copy: object
  readonly modified: boolean
  /** Gives the copy, if `current` is to have another than `produce`. */
  readonly copyForCurrent?: () => object
}

/** immer's numbers for the kinds of draft. */
export const TYPES = { object: 0, array: 1, map: 2, set: 3 } as const

const READABLE_NAMES: FieldNames = { type: 'type_', base: 'base_', copy: 'copy_', modified: 'modified_' }

/** The production builds for CommonJS rename the fields. Only these names have stayed from one release to the next. */
const MINIFIED_NAMES: Partial<FieldNames> = { type: 'r', base: 't', copy: 'e' }

let ownNames: FieldNames | undefined
let fieldsByName: Map<unknown, Field> | undefined

/** The names in the build that we import. One trial write shows which field is which. */
function fieldNames(): FieldNames {
  if (ownNames) return ownNames
  const base = ['before']
  const draft = new Immer({ autoFreeze: false }).createDraft(base)
  const state = stateOf(draft) as State
  const before = { ...state }
  draft[0] = 'after'
  const find = (test: (now: unknown, was: unknown) => boolean): string => {
    const name = Object.keys(state).find((key) => test(state[key], before[key]))
    return name ?? refuseBuild('Install the version of immer that ni-flow was released with.')
  }
  ownNames = {
    type: find((now) => now === TYPES.array),
    base: find((now) => now === base),
    copy: find((now, was) => now !== was && Array.isArray(now) && now[0] === 'after'),
    modified: find((now, was) => now === true && was === false),
  }
  return ownNames
}

export function stateOf(value: object): State | undefined {
  return (value as { [IMMER_STATE]?: State })[IMMER_STATE]
}

/** Whether it is a draft: a step's, or one that the application made with any version of immer. */
export function isDraft(value: object): boolean {
  return isObject(stateOf(value))
}

export function baseIn(state: State): object {
  return state[fieldNames().base] as object
}

/** The copy that immer has made for a draft, if it has. Each child that was read through the draft is a draft in it. */
export function copyIn(state: State): Record<string, unknown> | undefined {
  return (state[fieldNames().copy] as Record<string, unknown> | null) ?? undefined
}

/**
 * The state that an application's immer finds on a step's proxy, so that `current`, `original`, `produce` and
 * `applyPatches` take it. With the real one, `produce` would write into the step's draft.
 */
export function stateShowing(facts: DraftFacts): object {
  return new Proxy(facts, STATE_TRAPS)
}

const STATE_TRAPS: ProxyHandler<DraftFacts> = {
  get(facts, name) {
    fieldsByName ??= fieldsUnder([MINIFIED_NAMES, READABLE_NAMES, fieldNames()])
    const field = fieldsByName.get(name)
    return field ? facts[field] : OTHER_FIELD
  },
  // Only `current` writes to a state that is not its own: it raises a flag before it reads the copy.
  set(facts, _, isRaised) {
    if (isRaised && facts.copyForCurrent) facts.copy = facts.copyForCurrent()
    return true
  },
}

/**
 * Stands for any other field. As `modified` under a name that we do not know, it is true, so `current` looks at the
 * draft. As the scope, it is nobody's, and has each of immer's settings. Taken for the data, it throws.
 */
const OTHER_FIELD: object = new Proxy(() => false, {
  get: (_, name) => (SETTING.test(String(name)) ? OTHER_FIELD : refuseOtherBuild()),
  ownKeys: refuseOtherBuild,
})

/** immer's private names are one letter when minified, and else end in `_`. */
const SETTING = /^[a-z]$|_$|^shouldUseStrictIteration$/i

function refuseOtherBuild(): never {
  return refuseBuild("Use ni-flow's snapshot(value), or immer 11.")
}

/** Where two builds use one name, the later one wins. */
function fieldsUnder(builds: readonly Partial<FieldNames>[]): Map<unknown, Field> {
  const entries = builds.flatMap((names) => Object.entries(names) as [Field, string][])
  return new Map(entries.map(([field, name]) => [name, field]))
}

function refuseBuild(advice: string): never {
  throw new UsageError('unknown_immer', `This build of immer has drafts that ni-flow does not know. ${advice}`)
}
