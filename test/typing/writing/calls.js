// Calls of a class: what a caller reads of the result, and a step's own call with `parent`.
import { reading, useService, wholeService } from './code.js'
import { list, object, objectOf } from './draft.js'
import { keysAs, SURE } from './model.js'

/** The statements that read `output`. `outputs` is from each key to 'required', 'optional' or 'defaulted'. */
export function outputReads(draft, result, { outputs, needs }) {
  const output = `${result}.output`
  const countsOn = (how) => how !== 'optional' || draft.slips('the caller counts on an output that may be missing')
  const reads = [...outputs].map(([key, how]) => reading(output, key, countsOn(how)))
  if (needs.length > 0 && draft.slips('the caller looks for an input in `output`'))
    reads.push(reading(output, needs[0], true))
  if (reads.length === 0) return []
  const isTested = !draft.slips('the caller reads `output` of a run that may not have succeeded')
  return [`if (${isTested ? `${result}.success` : 'kit.isOn'}) { ${reads.join('; ')} }`]
}

/** The statements of a step that calls a class with `parent`. `defineCallee` writes that class, for a place. */
export function callWithParent(at, flow, defineCallee) {
  const { draft } = at
  const firstUse = draft.uses.length
  const keys = keysAs(SURE, [draft.fresh('k')])
  const depth = at.depth + 1
  const callee = defineCallee({
    ...at,
    keys,
    depth,
    role: 'step',
    isIsolated: true,
    isConfigured: false,
    canWait: false,
  })
  const env = servicesFor(at, draft.uses.splice(firstUse))
  const params = draft.slips('a call with `parent` lacks a param') ? '{}' : objectOf(callee.needs, () => 1)
  const result = draft.fresh('called')
  const options = object({ parent: flow, env: env === '{}' ? undefined : env })
  draft.words.add('parent')
  return [
    ...overlaidCall(at, flow),
    `const ${result} = await ${callee.code}.perform(${params}, ${options})`,
    `kit.isAmong(${result}.failure?.code, ${list([...new Set(callee.reasons)])})`,
    ...outputReads(draft, result, callee),
  ]
}

/** Perhaps a call of a class that has its service from `configure`, by a step whose own service of that name is unfit. */
function overlaidCall({ draft, owner }, flow) {
  if (!draft.slips('the service of a parent lies over one that suits the class it calls')) return []
  owner.declarations.push('.configure({ env: { bank: kit.without.write } })')
  const base = 'App.dependsOn({ bank: type<Writer>() }).configure({ env: { bank: kit.service } })'
  draft.classes.push(`class Banked extends ${base} { perform() { this.flow.env.bank.write() } }`)
  return [`await Banked.perform({}, { parent: ${flow} })`]
}

/** Each service of the callee is one that the step's class declares, or is in the call's `env`. Both lie over a `configure`. */
function servicesFor(at, uses) {
  const { draft } = at
  const sourceOf = (name) => {
    const [method, ...others] = new Set(uses.filter((use) => use.name === name).map((use) => use.method))
    const isHandedOn = others.length === 0 && draft.chance(0.6) && useService(at, name, method) === method
    if (draft.slips('the `env` of a call with `parent` lacks a method')) return `kit.without.${method}`
    return isHandedOn || draft.slips('a call with `parent` needs a service that the step lacks')
      ? undefined
      : wholeService(name)
  }
  return objectOf([...new Set(uses.map(({ name }) => name))], sourceOf)
}
