// The statements of a step. A place, `at`, has the `draft`, the `owner`, the `keys` that are there, and the `role`.
import { MAYBE, namesOf, SURE } from './model.js'

export const SERVICES = ['db', 'mail']

/** Statements that may use a service, and may stop the run in each way. */
export function work({ draft, owner, isConfigured }, flow) {
  const statements = []
  if (draft.chance(0.3)) {
    const name = draft.pick(SERVICES)
    const method = owner.dependOn(name, draft.pick(['read', 'write']))
    draft.uses.push({ name, method, isConfigured })
    statements.push(`${flow}.env.${draft.slips('a service is not declared') ? 'ghost' : name}.${method}()`)
  }
  const reason = draft.chance(0.3) && owner.newReason(!draft.slips('a reason is not declared'))
  const failWith = reason ? `, () => ${flow}.failWith('${reason}')` : ''
  return [...statements, `if (kit.stops('${draft.fresh('step')}', ${flow}${failWith})) return 0`]
}

export const reading = (context, key, isSure) => `kit.${isSure ? 'sure' : 'maybe'}(${context}.${key})`

/** The keys as an inline step sees them. An optional output never looks sure, and in a handler only an input does. */
function visibleKeys({ owner, keys, role, item }) {
  const isHandler = role.endsWith('handler')
  const looksSure = (key) => (isHandler ? owner.inputs.has(key) : owner.outputs.get(key) !== 'optional')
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

export function condition(at, answer = `kit.flip('${at.draft.fresh('when')}')`, uncertainKind = undefined) {
  return `(c) => { ${[...reads({ ...at, role: 'step' }, uncertainKind), `return ${answer}`].join('; ')} }`
}
