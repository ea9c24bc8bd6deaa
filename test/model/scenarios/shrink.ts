/** The fields without which a part makes no sense. */
const NEEDED = [
  'kind',
  'verb',
  'step',
  'work',
  'chain',
  'role',
  'key',
  'from',
  'into',
  'flow',
  'params',
  'items',
  'times',
  'attempts',
]

const MAPS = ['receive', 'provide']

/** Each copy of a value that lacks one thing, or has a part in place of the part around it. */
function* smaller(value) {
  if (Array.isArray(value)) {
    for (const [at, item] of value.entries()) {
      if (value.length > 1) yield value.toSpliced(at, 1)
      if (item.step?.chain) yield value.toSpliced(at, 1, ...item.step.chain.links)
    }
    for (const [at, item] of value.entries()) for (const less of smaller(item)) yield value.with(at, less)
  } else if (Object(value) === value) {
    if (value.kind === 'class' && value.chain) yield { ...value, chain: undefined, work: { key: 'a' } }
    if (value.step && value.step.kind !== 'block' && value.verb !== 'then') {
      const { receive, provide, collect, concurrency, itemKey, until, times, otherwise, ...options } = value
      yield { ...options, verb: 'then' }
    }
    for (const [field, inner] of Object.entries(value)) {
      const isNeeded = [...NEEDED, ...MAPS, 'links', 'steps', 'calls'].includes(field) || value.verb === 'stop'
      const { [field]: _, ...rest } = value
      if (inner && !isNeeded) yield rest
      for (const less of smaller(inner)) yield { ...value, [field]: less }
    }
  }
}

/** Leaves things out of a scenario for as long as it still fails. */
export async function shrink(scenario, fails) {
  for (const less of smaller(scenario)) if (await fails(less)) return shrink(less, fails)
  return scenario
}

/** A scenario as text, without the fields that are switched off. */
export const describeScenario = (scenario) =>
  JSON.stringify(scenario, (field, value) => (value === false || /reads/i.test(field) ? undefined : value))
