import { privateCopy } from '../../context/copy.js'
import { isSameData, needsRecheck, ownParse, parseBy } from '../../context/parses.js'
import type { Parse, Slot } from '../../context/slots.js'
import { Unsaved } from '../../context/values.js'
import type { Check } from '../../contract/check.js'
import type { Declaration, DeclaredGroup } from '../../contract/declaration.js'
import { unwrittenError } from '../../contract/issues.js'
import { recheck } from '../../contract/recheck.js'
import { raise } from '../awaiting/settle.js'
import { after, type Work } from '../awaiting/work.js'
import type { Plan } from '../setup/plan.js'
import type { Invocation, Scope } from '../state/scope.js'
import { dropBlanks } from './blanks.js'
import { acceptGroup, checkGroup, inputsOf, parsesIn } from './groups.js'
import { acceptInput, check, PASS_ANOTHER } from './verdicts.js'

/** Fills in defaults and parses the inputs. */
export function checkEntry(scope: Scope, plan: Plan): Work {
  if (plan.dropsBlanks) dropBlanks(scope, plan)
  return after(checkEach(scope, plan.singles, checkKey), checkGroups, scope)
}

/** Checks the outputs, and leaves them as they are. */
export function checkExit(scope: Scope, plan: Plan): Work {
  return checkEach(scope, plan.exit, checkOutput)
}

/** False for the usual strict class, which has written each output and has no contract to ask. */
export function hasExitToCheck(scope: Scope, { exit }: Plan): boolean {
  for (const { key, check: contract } of exit) {
    if (contract || !isOwnWrite(scope, scope.values.find(key))) return true
  }
  return false
}

function isOwnWrite(scope: Scope, slot: Slot | undefined): boolean {
  return slot !== undefined && slot.version > scope.since
}

/** For a stored run that has checked this entry before, and has saved the values that changed. */
export function restoreEntry(scope: Scope, plan: Plan, changed: ReadonlyMap<string, unknown>): void {
  const given = new Map(plan.entry.map(({ key }) => [key, scope.values.get(key)]))
  const outputOf = (key: string): unknown => (changed.has(key) ? changed : given).get(key)
  if (plan.dropsBlanks) dropBlanks(scope, plan)
  const inputs = plan.groups.map(({ group }) => inputsOf(scope.values, group, parsesIn(scope.values, group)))
  for (const declaration of plan.entry) {
    const { key, mode, group } = declaration
    if (group || (mode === 'provide' && !changed.has(key))) continue
    const slot = scope.values.find(key)
    if (changed.has(key) || !isParsed(slot, declaration)) accept(scope, declaration, slot?.value, outputOf(key))
  }
  for (const [index, declared] of plan.groups.entries()) {
    const outputs = Object.fromEntries(declared.members.map(({ key }) => [key, outputOf(key)]))
    acceptGroup(scope, declared, inputs[index] ?? {}, outputs)
  }
}

type CheckOne<Item> = (scope: Scope, item: Item) => Work

/** A violation that fails the run lets the other checks go on, so that it lists them all. */
function checkEach<Item>(scope: Scope, items: readonly Item[], checkOne: CheckOne<Item>, from = 0): Work {
  for (let index = from; index < items.length && scope.strand.outcome !== 'exception'; index++) {
    const work = checkOne(scope, items[index] as Item)
    if (work) return checkRestAfter(work, scope, items, checkOne, index + 1)
  }
  return undefined
}

/** Apart, since V8 makes the variables of a closure on each call of the function around it, whether or not it is used. */
function checkRestAfter<Item>(
  work: Work,
  scope: Scope,
  items: readonly Item[],
  checkOne: CheckOne<Item>,
  from: number,
): Work {
  return after(work, () => checkEach(scope, items, checkOne, from))
}

function checkGroups(scope: Scope): Work {
  const { groups, straysIn } = (scope.invocation as Invocation).plan
  if (groups.length === 0 || scope.strand.outcome === 'exception') return undefined
  const strays = scope.values.takeStrays() ?? straysIn?.(scope.values)
  if (groups.length === 1) return checkGroup(scope, groups[0] as DeclaredGroup, strays)
  return checkEach(scope, groups, (_, declared) => checkGroup(scope, declared, strays))
}

function checkKey(scope: Scope, declaration: Declaration): Work {
  const { mode, key } = declaration
  const slot = mode === 'provide' ? undefined : scope.values.find(key)
  let value = slot?.value
  // There is nothing to check. Code that reads it gets the error that says why.
  if (value instanceof Unsaved) return undefined
  if (value === undefined && declaration.default !== undefined) {
    try {
      value = defaultOf(declaration)
    } catch (error) {
      return raise(scope, error)
    }
  } else if (isParsed(slot, declaration)) return checkParsed(scope, declaration, slot as Slot, PASS_ANOTHER)
  if (mode === 'provide') return acceptInput(scope, declaration, undefined, value)
  return check(scope, declaration, value, PASS_ANOTHER, (parsed) => accept(scope, declaration, value, parsed))
}

export function defaultOf({ default: fallback }: Declaration): unknown {
  return typeof fallback === 'function' ? fallback() : privateCopy(fallback)
}

function accept(scope: Scope, declaration: Declaration, input: unknown, output: unknown): undefined {
  const { key, schema, mode, optional } = declaration
  const slot = mode === 'provide' ? undefined : scope.values.find(key)
  const wasSkipped = mode === 'provide' || (optional && input === undefined && output === undefined)
  return acceptInput(scope, declaration, slot, output, schema && !wasSkipped ? { schema, input } : undefined)
}

function checkOutput(scope: Scope, declaration: Declaration): Work {
  const { key, mode, optional, raw, check: contract } = declaration
  const slot = scope.values.find(key)
  const isUnwritten = mode === 'provide' && !isOwnWrite(scope, slot)
  if (isUnwritten && optional) return undefined
  if (isUnwritten && scope.isStrict) return raise(scope, unwrittenError(scope.interactor, key))
  if (!contract) return undefined
  // A step may have changed a raw object in place.
  const mayHaveChanged = raw && typeof slot?.value === 'object'
  const advice = 'Set one that does before it succeeds.'
  if (!mayHaveChanged && isParsed(slot, declaration)) return checkParsed(scope, declaration, slot as Slot, advice)
  const isOfResult = declaration.schema && scope.run.plan.outputs.includes(declaration)
  // What a schema makes of its own output is of no use.
  if (!isOfResult || isParsed(slot, declaration)) return check(scope, declaration, slot?.value, advice)
  return checkAndKeep(scope, declaration, slot?.value, advice)
}

function checkAndKeep(scope: Scope, declaration: Declaration, input: unknown, advice: string): Work {
  const { plan, depth } = scope.invocation as Invocation
  const isFollowedByCode = depth > 0 || plan.hasHooks === true || plan.settings.middleware !== undefined
  return check(scope, declaration, input, advice, (output): undefined => {
    scope.run.checkedOutputs ??= new Map()
    scope.run.checkedOutputs.set(declaration.key, { input, output, isFollowedByCode })
  })
}

/** The value stays as it is. */
function checkParsed(scope: Scope, declaration: Declaration, slot: Slot, advice: string): Work {
  const { value } = slot
  const parse = parseBy(slot, declaration.schema) as Parse
  if (parse.lacksInput || !needsRecheck(parse, value)) return undefined
  const again: Check = (_, canWait) =>
    recheck(declaration.check as Check, { input: parse.input, value }, isSameData, canWait)
  return check(scope, { ...declaration, check: again }, value, advice)
}

/** Whether the value is the output of this key's own schema. */
function isParsed(slot: Slot | undefined, { schema }: Declaration): boolean {
  return ownParse(slot, schema) !== undefined
}
