import { withoutBlanks } from '../../context/blanks.js'
import { holdsInstance, isSameData } from '../../context/parses.js'
import type { Values } from '../../context/values.js'
import type { DeclaredGroup } from '../../contract/declaration.js'
import { tryCheck } from '../../contract/recheck.js'
import { areAboutOwnKeys, isShownStrays, type Keys, parseGroup, type Strays } from '../../contract/strays.js'
import { isObject } from '../../shared/values.js'
import type { InteractorNode } from '../../tree/nodes.js'
import { straysFor } from '../calling/blanks.js'
import { defaultOf } from '../calling/contracts.js'
import { inputsOf, sizeOf } from '../calling/groups.js'
import { valuesOf } from '../setup/params.js'
import { planOf } from '../setup/plan.js'
import type { RunOptions } from '../state/run.js'

/**
 * The params that a stored run starts from. Strays are never stored, so an object schema that can see them is asked
 * now, and what they made it answer is stored in their place.
 */
export async function paramsToStore(root: InteractorNode, given: unknown, options: RunOptions): Promise<Values> {
  const values = valuesOf(root, given, options.areParamsRelayed)
  const strays = values.takeStrays()
  if (!strays) return values
  const { name, groups } = planOf(root)
  for (const declared of groups) {
    if (isShownStrays(declared.group, strays.areRelayed))
      await noteAnswer(name, declared, values, straysFor(declared, strays))
  }
  return values
}

async function noteAnswer(interactor: string, declared: DeclaredGroup, values: Values, strays: Strays): Promise<void> {
  const { group, members } = declared
  const { schema } = group
  for (const { key, blank } of members) if (blank && values.find(key)) values.seed(key, withoutBlanks(values.get(key)))
  const inputs = inputsOf(values, group)
  for (const member of members) {
    if (inputs[member.key] === undefined && member.default !== undefined) inputs[member.key] = defaultOf(member)
  }
  const verdict = await parseGroup(interactor, declared, inputs, strays, true)
  // If the strays made no difference, the run parses its params as any other does.
  if (group.strays === 'checks' && areAboutOwnKeys(group, verdict.issues ?? [])) return
  if (verdict.issues) {
    // The run then fails on entry, with its handlers, in whichever process it runs. Any of the keys can bring the news.
    const key = Object.keys(inputs)[0] ?? (members[0]?.key as string)
    const input = values.get(key)
    return values.seed(key, input, 0, [{ schema, input, among: { key, at: 0, size: 0, issues: verdict.issues } }])
  }
  const outputs = verdict.value as Record<string, unknown>
  if (await givesWithoutStrays(declared, inputs, outputs)) return
  const size = sizeOf(members, outputs)
  for (const { key } of members) {
    if (outputs[key] === undefined && inputs[key] === undefined) continue
    values.seed(key, outputs[key], 0, [{ schema, input: inputs[key], among: { key, at: 0, size } }])
  }
}

async function givesWithoutStrays({ group, members }: DeclaredGroup, inputs: Keys, outputs: Keys): Promise<boolean> {
  const verdict = await tryCheck(group.check, { ...inputs }, true)
  if (verdict.issues || !isObject(verdict.value)) return false
  const plain = verdict.value
  // An instance that is made from a given key is a new one each time, and could not be stored.
  const isMadeAnew = (key: string): boolean => key in inputs && isObject(plain[key]) && holdsInstance(plain[key])
  return members.every(({ key }) => isSameData(plain[key], outputs[key]) || isMadeAnew(key))
}
