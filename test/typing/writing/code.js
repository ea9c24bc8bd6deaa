// The statements of a step. A place, `at`, has the `draft`, the `owner`, the `keys` that are there, and the `role`.
import { MAYBE, namesOf, SURE } from './model.js'

/** Steps read and write these. The third service, `ledger`, only opens transactions. */
export const SERVICES = ['db', 'mail']

export const wholeService = (name) => (name === 'ledger' ? 'kit.ledger' : 'kit.service')

/** Has the class declare a service. Returns the method that its code may call. */
export function useService({ draft, owner, isConfigured }, name, wanted) {
  const method = owner.dependOn(name, wanted)
  draft.uses.push({ name, method, isConfigured })
  return method
}

/** Statements that may use a service, and may stop the run in each way. */
export function work(at, flow) {
  const { draft, owner } = at
  const statements = []
  if (draft.chance(0.3)) {
    const name = draft.pick(SERVICES)
    const method = useService(at, name, draft.pick(['read', 'write']))
    statements.push(`${flow}.env.${draft.slips('a service is not declared') ? 'ghost' : name}.${method}()`)
  }
  const reason = draft.chance(0.3) && owner.newReason(!draft.slips('a reason is not declared'))
  const failWith = reason ? `, () => ${flow}.failWith('${reason}')` : ''
  return [...statements, `if (kit.stops('${draft.fresh('step')}', ${flow}${failWith})) return 0`]
}

export const reading = (context, key, isSure) => `kit.${isSure ? 'sure' : 'maybe'}(${context}.${key})`

/** The keys as an inline step sees them. An optional key of the class never looks sure, and in a handler only an input does. */
function visibleKeys({ owner, keys, role, item }) {
  const isHandler = role.endsWith('handler')
  const isOptional = (key) => (owner.inputs.get(key) ?? owner.outputs.get(key)) === 'optional'
  const looksSure = (key) => !isOptional(key) && (!isHandler || owner.inputs.has(key))
  const isTyped = (key) => key === item || !(owner.isOpen && owner.inputs.has(key))
  const visible = [...owner.withDefaults(keys)].filter(([key]) => isTyped(key))
  return new Map(visible.map(([key, certainty]) => [key, looksSure(key) ? certainty : MAYBE]))
}

/**
 * Statements of an inline step or a condition that read keys. The compiler cannot see that a step reads an output before
 * it writes it, so that slip is left out for those in `at.writes`, and in the background, where a step may write any.
 * Nor can it see whether an output that a subclass adds is there for an inline step.
 */
export function reads(at, uncertainKind = 'an inline step counts on a key that may be missing') {
  const { draft, owner } = at
  const keys = new Map([...visibleKeys(at)].filter(([key]) => !at.writes?.includes(key)))
  const chosen = new Set([...draft.some([...keys.keys()], 2), ...namesOf(keys, MAYBE).slice(-1)])
  const looksUncertain = (key) => at.role.endsWith('handler') || !owner.added.has(key)
  const countsOn = (key) => keys.get(key) === SURE || (looksUncertain(key) && draft.slips(uncertainKind))
  const statements = [...chosen].map((key) => reading('c', key, countsOn(key)))
  if (draft.slips('an inline step reads a key that nothing gives')) statements.push(reading('c', 'ghost', true))
  const hidesOutputs = !owner.isOpen && !owner.isHeir && !at.writesAny
  if (hidesOutputs && draft.slips('an inline step reads an output that nothing has written')) {
    owner.give('early', 'required')
    statements.push(reading('c', 'early', true))
  }
  return statements
}

/** Perhaps a step that needs a key which is not surely there, as the mistake `kind`. */
export function stepNeeding({ draft, owner }, key, kind) {
  if (!key || !draft.slips(kind, owner.seesMissing(key))) return ''
  draft.classes.push(`class Needy extends App.receive('${key}', aNumber) { perform() {} }`)
  return draft.verb('then', 'Needy')
}

export function condition(at, answer = `kit.flip('${at.draft.fresh('when')}')`, { role = 'step', uncertainKind } = {}) {
  return `(c) => { ${[...reads({ ...at, role }, uncertainKind), `return ${answer}`].join('; ')} }`
}
