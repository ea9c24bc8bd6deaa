// A stray is a param that a class does not declare. Its object schema may see it, and nothing else does.
import { type Issue, UsageError } from '../shared/errors.js'
import { isRecord } from '../shared/values.js'
import { type Answer, judge, type Verdict } from './check.js'
import type { DeclaredGroup, Group } from './declaration.js'

export type Keys = Record<string, unknown>

export interface Strays {
  readonly params: Keys
  /** A front or an earlier stage has put them there, and not the caller. The schema may use them, but not refuse them. */
  readonly areRelayed: boolean
}

export function seesStrays(groups: readonly DeclaredGroup[], areRelayed: boolean): boolean {
  return groups.some(({ group }) => isShownStrays(group, areRelayed))
}

export function isShownStrays({ strays }: Group, areRelayed: boolean): boolean {
  return strays === 'reads' || (strays === 'checks' && !areRelayed)
}

/**
 * Asks an object schema. Only its own keys are to be taken from the answer. If it answers at once and has changed
 * nothing, the value is `inputs` itself.
 */
export function parseGroup(
  interactor: string,
  declared: DeclaredGroup,
  inputs: Keys,
  strays: Strays | undefined,
  canWait: boolean,
): Answer {
  const { group } = declared
  const shown = strays && isShownStrays(group, strays.areRelayed) ? strays : undefined
  // A first step of the application's may change the object that it is given, and the inputs are kept.
  const given = group.strays === 'ignores' ? inputs : { ...shown?.params, ...inputs }
  const answer = group.check(given, canWait)
  if (!shown && 'value' in answer && hasSameValues(answer.value, inputs)) return { value: inputs }
  return readAnswer(answer, { interactor, declared, inputs, shown, canWait })
}

interface Question {
  readonly interactor: string
  readonly declared: DeclaredGroup
  readonly inputs: Keys
  readonly shown: Strays | undefined
  readonly canWait: boolean
}

function readAnswer(answer: Answer, { interactor, declared, inputs, shown, canWait }: Question): Answer {
  const { group, members } = declared
  const mayGetKeys = shown !== undefined && group.strays === 'reads'
  // The schema is asked even then, since it may have defaults.
  const isLeftOut = members[0]?.optional && !mayGetKeys && Object.keys(inputs).length === 0
  return judge(answer, (verdict) => {
    if (!verdict.issues) return requireOwnKeys(interactor, group, inputs, shown, verdict)
    if (isLeftOut && !refusesStray(shown, verdict.issues)) return { value: {} }
    if (!shown?.areRelayed || areAboutOwnKeys(group, verdict.issues)) return verdict
    return parseGroup(interactor, declared, inputs, withoutRefused(shown, verdict.issues), canWait)
  })
}

export function areAboutOwnKeys({ keys }: Group, issues: readonly Issue[]): boolean {
  return issues.every(({ path }) => keys.has(path[0] as string))
}

/** A caller's stray that a strict object refuses is most likely one of its keys, misspelt. */
function refusesStray(shown: Strays | undefined, issues: readonly Issue[]): boolean {
  if (!shown) return false
  const named = keysNamedIn(issues)
  return Object.keys(shown.params).some((key) => named.has(key))
}

/** Some libraries name an unknown key in the issue's path, and others only in its message. */
function keysNamedIn(issues: readonly Issue[]): Set<unknown> {
  return new Set(issues.flatMap(({ path, message }) => (path.length > 0 ? path[0] : message.split(/[\s"',]+/))))
}

/** Leaves out the strays that the issues name, or else all. */
function withoutRefused({ params }: Strays, issues: readonly Issue[]): Strays | undefined {
  const named = keysNamedIn(issues)
  const others = Object.entries(params).filter(([key]) => !named.has(key))
  const areSomeNamed = others.length > 0 && others.length < Object.keys(params).length
  return areSomeNamed ? { params: Object.fromEntries(others), areRelayed: true } : undefined
}

function hasSameValues(outputs: unknown, inputs: Keys): boolean {
  if (!isRecord(outputs)) return false
  let unmatched = 0
  for (const _ in inputs) unmatched++
  for (const key in outputs) {
    const output = outputs[key]
    if (output === undefined || !Object.is(output, inputs[key])) return false
    unmatched--
  }
  return unmatched === 0
}

function requireOwnKeys(
  interactor: string,
  { keys }: Group,
  inputs: Keys,
  strays: Strays | undefined,
  verdict: { readonly value: unknown },
): Verdict {
  const outputs = verdict.value
  if (isRecord(outputs)) {
    if (!hasForeignKey(outputs, keys, strays)) return verdict
    // It may have passed a stray on under another name, which does no harm.
    if (strays && hasAll(outputs, inputs)) return verdict
  }
  const problem = `The schema of ${interactor} gives other keys than it takes. Put it under a key of its own.`
  throw new UsageError('bad_contract', problem)
}

function hasForeignKey(outputs: Keys, keys: ReadonlySet<string>, strays: Strays | undefined): boolean {
  for (const key of Object.keys(outputs))
    if (!keys.has(key) && !(strays && Object.hasOwn(strays.params, key))) return true
  return false
}

function hasAll(outputs: Keys, inputs: Keys): boolean {
  return Object.keys(inputs).every((key) => key in outputs)
}
