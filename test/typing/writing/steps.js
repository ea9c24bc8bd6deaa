// Each kind of step, as `{ code, ...effect }`. An order says what the verb asks of it:
//   wanted    the keys that it must surely give
//   provide   those of them that are outputs of the class, and so can be written by an inline step or a method
//   as        the key for its value
//   passed    the keys that `params` gives it
import { callWithParent } from './calls.js'
import { reading, reads, work } from './code.js'
import { list, quoted } from './draft.js'
import { keysAs, MAYBE, NOTHING, namesOf, SURE } from './model.js'
import { Owner } from './owner.js'

export const ANY = { wanted: [], provide: [] }

export function step(at, order = ANY) {
  const { draft, owner } = at
  const canBeCode = !order.needsClass && !order.isBeforeParams && order.wanted.length === order.provide.length
  const canBeMethod = canBeCode && !at.isBeside && !owner.isHeir && !owner.isOpen
  const kind = draft.weighted({
    leaf: 5,
    inline: canBeCode ? 5 : 0,
    method: canBeMethod ? 1 : 0,
    nested: at.depth < 1 && !order.as ? 0.8 : 0,
  })
  const made = { leaf, inline, method, nested: at.chainClass }[kind](at, order)
  return order.as ? { ...made, gives: new Map(made.gives).set(order.as, SURE) } : made
}

/** Declares some of the keys that are there as inputs of a class. The last uncertain key is the likeliest slip. */
export function takeInputs(at, owner, { wanted, passed = [] }) {
  const { draft, role } = at
  const keys = at.isIsolated ? at.keys : at.owner.withDefaults(at.keys)
  const offered = (certainty) => namesOf(keys, certainty).filter((key) => !wanted.includes(key))
  const sure = new Set([...passed, ...offered(SURE).slice(-1), ...draft.some(offered(SURE), 1)])
  for (const key of sure) {
    const mode = !at.isBeside && draft.chance(0.1) ? 'mutate' : 'receive'
    const isMistyped = !owner.isOpen && draft.slips('a step needs a key with another type')
    owner.take(key, 'required', { mode, contract: isMistyped ? 'aText' : 'aNumber' })
  }
  if (owner.isOpen) return
  for (const key of offered(MAYBE).slice(-1)) {
    const isSeen = at.owner.seesMissing(at.isIsolated ? key.replace(/in$/, '') : key)
    owner.take(key, draft.slips(`a ${role} needs a key that may be missing`, isSeen) ? 'required' : 'optional')
  }
  if (draft.slips(`a ${role} needs a key that nothing gives`)) owner.take('ghost', 'required')
}

/** The statements of a direct call, or none. A stored run refuses to call most chains, since they have a rollback. */
function callsOf(at, flow) {
  const { draft } = at
  if (at.depth > 1 || !draft.chance(0.12)) return []
  const isChain = !at.isStored && draft.chance(0.25)
  return callWithParent(at, flow, (place) => (isChain ? at.chainClass : leaf)(place, { ...ANY, isCalled: true }))
}

const asyncIf = (calls) => (calls.length > 0 ? 'async ' : '')

/** A class with one method. Its contracts check its inputs. */
function leaf(at, order) {
  const { draft } = at
  const owner = new Owner(draft)
  takeInputs(at, owner, order)
  const needs = [...owner.inputs.keys()]
  const calls = callsOf({ ...at, owner }, 'this.flow')
  const statements = [...calls, ...work({ ...at, owner }, 'this.flow')]
  const sure = [...order.wanted, ...(draft.chance(0.6) ? [draft.fresh('k')] : [])]
  const maybe = draft.chance(0.2) ? [draft.fresh('k')] : []
  for (const key of sure) {
    owner.give(key, 'required')
    statements.push(`this.context.${key} = 1`)
  }
  for (const key of maybe) {
    owner.give(key, 'optional')
    statements.push(`if (kit.flip('${key}')) this.context.${key} = 1`)
  }
  const gives = new Map([...keysAs(MAYBE, maybe), ...keysAs(SURE, sure)])
  const made = {
    ...NOTHING,
    code: owner.name,
    gives,
    reasons: owner.reasons,
    needs,
    outputs: owner.outputs,
    isLeaf: true,
  }
  const isNamed = !order.as && !order.isCalled && draft.chance(0.2)
  owner.members.push(`${asyncIf(calls)}${isNamed ? 'work' : 'perform'}() { ${[...statements, 'return 1'].join('; ')} }`)
  if (isNamed) owner.members.push(`static run = this.action('work', { provide: ${list([...gives.keys()])} })`)
  owner.define()
  if (!isNamed) return !order.as && draft.chance(0.08) ? extended(at, owner, made) : made
  return order.takesAction ? { ...made, action: quoted('run') } : { ...made, code: `${owner.name}.run` }
}

/** A subclass that adds an output to a class with one method, and a step that writes it. */
function extended({ draft }, parent, made) {
  const heir = parent.subclass()
  const key = draft.fresh('k')
  heir.give(key, 'required')
  const last = draft.verb('then', `(c) => { c.${key} = 1 }`, { provide: list([key]) })
  heir.members.push(`static perform = super.perform${last}`)
  heir.define()
  return { ...made, code: heir.name, outputs: heir.outputs, gives: new Map(made.gives).set(key, SURE) }
}

function writing(at, { provide, as }, context) {
  const { draft, owner } = at
  const isMistyped = owner.outputs.has(as) && draft.slips('`as` stores another type than the class declares')
  const certaintyOf = (key) => (owner.outputs.get(key) === 'optional' ? MAYBE : SURE)
  return {
    statements: [...provide.map((key) => `${context}.${key} = 1`), `return ${isMistyped ? "'text'" : 1}`],
    effect: { ...NOTHING, gives: new Map(provide.map((key) => [key, certaintyOf(key)])), needs: [] },
  }
}

export function inline(at, order = ANY) {
  const { owner } = at
  const { statements, effect } = writing(at, order, 'c')
  const writesToChain = order.isOnTimeout || (['step', 'fallback'].includes(at.role) && !at.writesAny)
  if (writesToChain && !order.provide.some((key) => owner.added.has(key))) owner.hasUnlistedWriter = true
  const calls = callsOf(at, 'flow')
  const body = [...reads({ ...at, writes: order.provide }), ...calls, ...work(at, 'flow'), ...statements]
  return { ...effect, code: `${asyncIf(calls)}(c, flow) => { ${body.join('; ')} }` }
}

function method(at, order) {
  const { draft, owner } = at
  const name = draft.fresh('m')
  const inputs = [...owner.inputs].map(([key, how]) => reading('this.context', key, how !== 'optional'))
  const { statements, effect } = writing(at, order, 'this.context')
  owner.members.push(`${name}() { ${[...inputs, ...work(at, 'this.flow'), ...statements].join('; ')} }`)
  return { ...effect, code: quoted(name) }
}

/** A new key, or an uncertain one to write again. It may be an output of the class. */
function newKey({ draft, owner, keys, isBeside }) {
  const uncertain = namesOf(keys, MAYBE).filter((key) => !owner.inputs.has(key))
  if (uncertain.length > 0 && !isBeside && draft.chance(0.2)) return draft.pick(uncertain)
  const key = draft.fresh('k')
  const how = draft.weighted({ undeclared: 2, required: 3, optional: 1, defaulted: isBeside ? 0 : 1 })
  if (how !== 'undeclared' && !owner.isOpen) owner.give(key, how)
  return key
}

/** A key for a verb to write, as it is named in the verb's options. */
export function target({ draft, owner }, key) {
  const [received] = owner.inputs.keys()
  return received && !owner.isOpen && draft.slips('a verb writes a received key') ? received : key
}

/** An order, and the options `provide` and `as` that go with it. */
export function newOrder(at, { takesAs = true } = {}) {
  const { draft, owner } = at
  const wanted = draft.chance(0.6) ? [newKey(at)] : []
  const provide = wanted.filter((key) => owner.outputs.has(key))
  const stored = takesAs && draft.chance(0.2) ? newKey(at) : undefined
  const as = wanted.includes(stored) ? undefined : stored
  const options = { provide: provide.length > 0 ? list(provide) : undefined, as: as && quoted(target(at, as)) }
  return { order: { wanted, provide, as }, options }
}
