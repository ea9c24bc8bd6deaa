// Chains, and the classes that hold them.
import { reads, SERVICES, wholeService } from './code.js'
import { list, objectOf, quoted } from './draft.js'
import { LOOPS } from './loops.js'
import { inTurn, keysAs, MAYBE, NOTHING, namesOf, over, perhaps, SURE, withReasons } from './model.js'
import { aside, handlerStep } from './options.js'
import { Owner } from './owner.js'
import { chooseParams } from './params.js'
import { ANY, step, takeInputs } from './steps.js'
import { VERBS } from './verbs.js'
import { WAITS } from './waits.js'

const WEIGHTS = {
  thenStep: 5,
  isolate: 3,
  branch: 3,
  findOrCreate: 3,
  switchOn: 2,
  parallel: 1,
  around: 1,
  transaction: 2,
  each: 3,
  repeat: 2,
  background: 1,
}
const WAIT_WEIGHTS = { waitFor: 14, job: 5, handoffTo: 4, sleep: 4, checkpoint: 4 }

function anyVerb(at) {
  const allowed = { ...WEIGHTS, ...(at.canPutOff && { afterSuccess: 3 }), ...(at.canWait && WAIT_WEIGHTS) }
  const weights = at.depth < 2 ? allowed : { thenStep: 1 }
  return { ...VERBS, ...LOOPS, ...WAITS }[at.draft.weighted(weights)](at)
}

/** A chain that surely gives the `wanted` keys, unless it ends the run. `earlier` is the effect of one that it extends. */
export function chain(start, { length, wanted, mayEnd, earlier = NOTHING }) {
  const { draft } = start
  let [code, effect] = ['', earlier]
  const here = () => ({ ...start, role: 'step', isIsolated: false, keys: over(start.keys, effect.gives) })
  const add = (made) => {
    code += made.code
    effect = inTurn(effect, made.effect)
  }
  for (let count = 0; count < length && !effect.ends; count++) {
    const before = here()
    const made = anyVerb(before)
    add(made)
    if (made.name && draft.chance(0.4)) add(failureOf(before, made.name))
  }
  if (mayEnd && draft.chance(0.35)) add(ending(draft))
  const lacking = wanted.filter((key) => effect.gives.get(key) !== SURE)
  if (lacking.length > 0 && !effect.ends) add(giving(here(), lacking))
  if (draft.chance(0.25)) add(failure({ ...here(), keys: over(start.keys, perhaps(effect).gives) }))
  if (draft.chance(0.1)) add(rescueFrom(here()))
  return { code, effect }
}

function giving(at, wanted) {
  const made = step(at, { wanted, provide: [], needsClass: true })
  return { code: at.draft.verb('then', made.code), effect: made }
}

const ending = (draft) => ({
  code: draft.verb(draft.pick(['fail', 'cancel', 'terminate'])),
  effect: { ...NOTHING, ends: true },
})

/** Any step may fail, so only the keys from before the chain are sure. */
function failure(at) {
  return handlerVerb(aside(at, 'chain handler'), 'failure')
}

/** The compiler cannot see which step a name stands for, so the handler is offered only what is sure there. */
function failureOf(before, name) {
  return handlerVerb(aside(before, 'handler', keysAs(SURE, namesOf(before.keys, SURE))), 'failureOf', quoted(name))
}

function handlerVerb(at, verb, name) {
  const params = chooseParams(at, ANY)
  const { code, reasons } = handlerStep(params.see(at), { ...ANY, ...params.order })
  return { code: at.draft.verb(verb, name, code, { params: params.option() }), effect: withReasons(NOTHING, reasons) }
}

function rescueFrom(at) {
  const handler = `(_, c) => { ${reads({ ...at, role: 'handler' }).join('; ')} }`
  return { code: at.draft.verb('rescueFrom', 'Boom', handler), effect: NOTHING }
}

/** Writes the outputs that the chain has not surely written, with a last step. */
function completed(at, { code, effect }) {
  const { draft, owner } = at
  const required = [...owner.outputs.keys()].filter((key) => owner.outputs.get(key) === 'required')
  const lacking = required.filter((key) => effect.gives.get(key) !== SURE)
  if (lacking.length === 0 || effect.ends) return { code, effect }
  const writes = `(c) => { ${lacking.map((key) => `c.${key} = 1`).join('; ')} }`
  const tests = lacking.map((key) => owner.seesMissing(key))
  const last = draft.slips('an output is not surely written', () => tests.some((isSeen) => isSeen()))
    ? ''
    : draft.verb('then', writes, { provide: list(lacking) })
  return { code: code + last, effect: { ...effect, gives: over(effect.gives, keysAs(SURE, lacking)) } }
}

/** What a class does, as a step or a call sees it. An optional output is uncertain, whatever wrote it. */
function effectOf(owner, effect) {
  const gives = owner.withDefaults(effect.gives)
  for (const [key, how] of owner.outputs) if (how === 'optional') gives.set(key, MAYBE)
  for (const key of owner.inputs.keys()) gives.delete(key)
  return withReasons({ ...effect, gives, outputs: owner.outputs }, owner.reasons)
}

/** Gives every service to the class and all that is in it. */
function configure({ draft, owner }, firstUse) {
  const { name: needed, method } = draft.uses[firstUse] ?? {}
  const services = (sourceOf) => `.configure({ env: ${objectOf([...SERVICES, 'ledger'], sourceOf)} })`
  const whole = services(wholeService)
  if (!needed || !draft.slips('a `configure` gives a service that lacks a method'))
    return owner.declarations.push(whole)
  const lacking = services((name) => (name === needed ? `kit.without.${method}` : wholeService(name)))
  return owner.declarations.push(firstUse % 2 ? lacking : whole + lacking)
}

/** A class whose body is a chain, and perhaps a subclass that extends it. `declareInputs` gives it its inputs. */
export function defineChain(outer, declareInputs, { length, wanted, lastVerbs = () => '' }) {
  const { draft } = outer
  const owner = new Owner(draft, { isOpen: draft.chance(0.12) })
  declareInputs(owner)
  if (!owner.isOpen) for (const key of wanted) owner.give(key, 'required')
  const keys = new Map([...owner.inputs].map(([key, how]) => [key, how === 'optional' ? MAYBE : SURE]))
  const configures = draft.chance(0.25)
  const at = {
    ...outer,
    owner,
    keys,
    item: undefined,
    before: undefined,
    writesAny: false,
    isConfigured: outer.isConfigured || configures,
  }
  const firstUse = draft.uses.length
  const { openClasses } = draft
  const hasHeir = !owner.isOpen && draft.chance(0.25)

  const body = completed(at, chain(at, { length: hasHeir ? 1 : length, wanted }))
  if (configures) configure(at, firstUse)
  owner.members.push(`static perform = this.action()${body.code}${hasHeir ? '' : lastVerbs(body.effect)}`)
  owner.define()
  const made = { ...effectOf(owner, body.effect), code: owner.name, needs: [...owner.inputs.keys()] }
  if (!hasHeir) return made
  const heir = owner.subclass()
  const extended = subclass({ ...at, owner: heir }, body.effect, owner)
  const hasMethod = owner.members.some((member) => !member.startsWith('static'))
  if (hasMethod || draft.openClasses > openClasses) heir.mayWriteUnseen = true
  return { ...made, ...extended }
}

function subclass(at, earlier, parent) {
  const { draft, owner } = at
  let first = ''
  if (draft.slips('an added step needs an output that the subclass only declares', () => !owner.mayWriteUnseen)) {
    owner.give('added', 'required')
    draft.classes.push(`class Early extends App.receive('added', aNumber) { perform() {} }`)
    first = draft.verb('then', 'Early')
  }
  const body = completed(at, chain(at, { length: 1, wanted: [], earlier }))
  owner.members.push(`static perform = super.perform${first}${body.code}`)
  owner.define()
  return { ...withReasons(effectOf(owner, body.effect), parent.reasons), code: owner.name, isHeir: true }
}

/** Such a class, as a step. */
export function chainClass(at, order) {
  const inside = { ...at, depth: at.depth + 1 }
  return defineChain(inside, (owner) => takeInputs(at, owner, order), { length: 1, wanted: order.wanted })
}
