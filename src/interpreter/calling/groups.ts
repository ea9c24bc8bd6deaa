// The keys of an object schema are parsed together.
import { isSameData, needsRecheck, parseBy, stillHolds } from '../../context/parses.js'
import type { Parse } from '../../context/slots.js'
import type { Values } from '../../context/values.js'
import type { Answer, Check } from '../../contract/check.js'
import type { DeclaredGroup, Group } from '../../contract/declaration.js'
import { recheck } from '../../contract/recheck.js'
import { type Keys, parseGroup, type Strays } from '../../contract/strays.js'
import { raise } from '../awaiting/settle.js'
import type { Work } from '../awaiting/work.js'
import type { Scope } from '../state/scope.js'
import { straysFor } from './blanks.js'
import { acceptInput, check, PASS_ANOTHER } from './verdicts.js'

export function checkGroup(scope: Scope, declared: DeclaredGroup, given: Strays | undefined): Work {
  const strays = given && straysFor(declared, given)
  const inputs = unparsedInputs(scope.values, declared.group)
  if (!inputs) return checkAgain(scope, declared, strays)
  let answer: Answer
  try {
    answer = parseGroup(scope.interactor, declared, inputs, strays, scope.canWait)
  } catch (error) {
    return raise(scope, error)
  }
  // A schema that has only checked its keys needs no note, since it would give the same again.
  const isUnchanged = 'value' in answer && answer.value === inputs
  return isUnchanged ? undefined : takeAnswer(scope, declared, inputs, () => answer)
}

/** The values of a schema's keys, unless it has parsed one of them before. */
function unparsedInputs(values: Values, { keys, schema }: Group): Keys | undefined {
  const inputs: Keys = {}
  for (const key of keys) {
    const slot = values.find(key)
    if (parseBy(slot, schema)) return undefined
    if (slot?.value !== undefined) inputs[key] = slot.value
  }
  return inputs
}

function checkAgain(scope: Scope, declared: DeclaredGroup, strays: Strays | undefined): Work {
  const { group } = declared
  const earlier = parsesIn(scope.values, group)
  const issues = earlier && [...earlier.values()].find(({ among }) => among?.issues)?.among?.issues
  if (earlier && !issues && isWhole(scope.values, group, earlier)) return checkParsed(scope, declared, earlier)
  const inputs = inputsOf(scope.values, group, earlier)
  return takeAnswer(scope, declared, inputs, () =>
    issues ? { issues } : parseGroup(scope.interactor, declared, inputs, strays, scope.canWait),
  )
}

function takeAnswer(scope: Scope, declared: DeclaredGroup, inputs: Keys, ask: () => Answer): Work {
  const rule = { key: '', check: ask, onViolation: declared.members[0]?.onViolation }
  return check(scope, rule, inputs, PASS_ANOTHER, (outputs) => acceptGroup(scope, declared, inputs, outputs as Keys))
}

/** The values stay as they are. A key that the schema has gained since, with a default, is added. */
function checkParsed(scope: Scope, declared: DeclaredGroup, parses: ReadonlyMap<string, Parse>): Work {
  const { group, members } = declared
  const { values } = scope
  const notes = [...parses]
  // One that may have renamed a stray cannot be given its input again.
  const lacksInputs = group.strays === 'reads' || notes.some(([, parse]) => parse.lacksInput)
  if (lacksInputs || !notes.some(([key, parse]) => needsRecheck(parse, values.get(key)))) return undefined
  const parsed = { input: inputsOf(values, group, parses), value: inputsOf(values, group) }
  const again: Check = (_, canWait) => recheck(group.check, parsed, isSameData, canWait)
  const rule = { key: '', check: again, onViolation: members[0]?.onViolation }
  return check(scope, rule, parsed.value, PASS_ANOTHER, (outputs) => {
    const kept = { ...(outputs as Keys), ...parsed.value }
    return acceptGroup(scope, declared, parsed.input, kept)
  })
}

/**
 * What the schema is to be given. If a step has written some of its keys since it last parsed them, it gets the others
 * as it did then, so that its rules across keys run, and it does not parse its own output.
 */
export function inputsOf(values: Values, group: Group, earlier?: ReadonlyMap<string, Parse>): Keys {
  const inputs: Keys = {}
  for (const key of group.keys) {
    const parse = earlier?.get(key)
    // A key that was made from a stray has no input of its own.
    const mayBeRenamed = parse?.input === undefined && group.strays === 'reads'
    // If the store has not kept the input, the value stands in for it. `acceptGroup` then leaves that key as it is.
    const input = parse && !mayBeRenamed && !parse.lacksInput ? parse.input : values.get(key)
    if (input !== undefined) inputs[key] = input
  }
  return inputs
}

export function acceptGroup(scope: Scope, { group, members }: DeclaredGroup, inputs: Keys, outputs: Keys): undefined {
  const { schema } = group
  const { values } = scope
  const at = values.timeline.now
  const size = sizeOf(members, outputs)
  for (const member of members) {
    const { key } = member
    const slot = values.find(key)
    const earlier = parseBy(slot, schema)
    // What the schema has filled in, such as a new id, stays as it is.
    const isFilledIn = earlier?.among !== undefined && earlier.input === undefined
    const parse = {
      schema,
      input: isFilledIn ? undefined : inputs[key],
      among: { key, at, size },
      lacksInput: earlier?.lacksInput,
    }
    acceptInput(scope, member, slot, isFilledIn ? slot?.value : outputs[key], parse)
  }
}

export function sizeOf(members: DeclaredGroup['members'], outputs: Keys): number {
  let size = 0
  for (const { key } of members) if (outputs[key] !== undefined) size++
  return size
}

/** By key, for the values that this schema gave and nobody has written since. */
export function parsesIn(values: Values, { keys, schema }: Group): Map<string, Parse> | undefined {
  let parses: Map<string, Parse> | undefined
  for (const key of keys) {
    const slot = values.find(key)
    const parse = parseBy(slot, schema)
    if (!parse?.among || !(parse.among.issues || stillHolds(parse, slot?.value))) continue
    parses ??= new Map()
    parses.set(key, parse)
  }
  return parses
}

/** Whether the keys are just what one parse gave: none written, none left out, and none under another name. */
function isWhole(values: Values, { keys }: Group, parses: ReadonlyMap<string, Parse>): boolean {
  const present = [...keys].filter((key) => values.get(key) !== undefined)
  const [first] = parses.values()
  const at = first?.among?.at
  const isOfThatParse = (key: string): boolean => {
    const among = parses.get(key)?.among
    return among?.key === key && among.at === at && among.size === present.length
  }
  return present.length > 0 && present.every(isOfThatParse)
}
