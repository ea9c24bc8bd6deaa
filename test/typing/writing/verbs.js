// Each verb, as `{ code, effect, name? }`.
import { condition, SERVICES, stepNeeding, useService } from './code.js'
import { list, object, objectOf, quoted } from './draft.js'
import { inTurn, keysAs, MAYBE, NOTHING, namesOf, oneOf, over, renamed, SURE } from './model.js'
import { aside, choosePolicies, withHandlers, withPolicies } from './options.js'
import { Owner } from './owner.js'
import { chooseParams } from './params.js'
import { ANY, newOrder, step, target } from './steps.js'

/** Writes the verb with its handlers. `last` is a block that follows the options. */
export function finish(at, verb, args, given, outcome, last) {
  const { options, effect, name } = withHandlers(at, given, outcome)
  return { code: at.draft.verb(verb, ...args, options, last), effect, name }
}

/** A step under its policies, with any params. `after` is the source that follows the verb. */
export function guardedStep(outer, order) {
  const params = chooseParams(outer, order)
  const at = params.see(outer)
  const { has, inside } = choosePolicies(at)
  const made = step(inside, { ...order, ...params.order, takesAction: true })
  const { options, effect } = withPolicies(at, has, made, (place) => step(place, order))
  const after = stepNeeding(outer, params.fresh, 'a step needs the param of another')
  return { made, effect, after, options: { action: made.action, params: params.option(), ...options } }
}

/** A group of steps under its policies. */
function guardedGroup(at, order, makeGroup) {
  const { has, inside } = choosePolicies(at)
  const made = { ...makeGroup(inside), isGroup: true }
  return { made, ...withPolicies(at, has, made, (place) => step(place, order)) }
}

function block(at, { wanted }) {
  const { code, effect } = at.chain({ ...at, depth: at.depth + 1 }, { length: 1, wanted, mayEnd: true })
  return { ...effect, code: `(chain) => chain${code.replaceAll('\n', '\n  ')}` }
}

function thenStep(at) {
  const { order, options } = newOrder(at)
  const guarded = guardedStep(at, order)
  const made = finish(at, 'then', [guarded.made.code], { ...options, ...guarded.options }, guarded.effect)
  return { ...made, code: made.code + guarded.after }
}

function isolate(at) {
  const { draft } = at
  const { has, inside } = choosePolicies(at)
  const { wanted } = newOrder(at, { takesAs: false }).order
  const isMap = draft.chance(0.6)
  const inner = (key) => (isMap ? `${key}in` : key)
  const outerKeys = [...at.owner.withDefaults(at.keys)].filter(([key]) => !wanted.includes(key))
  const params = chooseParams(at, { wanted }, { mayHide: false })
  const { keys } = params.see({ keys: new Map(outerKeys.map(([key, certainty]) => [inner(key), certainty])) })
  const order = { wanted: wanted.map(inner), provide: [], needsClass: true }
  const made = step({ ...inside, keys, isIsolated: true }, { ...order, ...params.order, takesAction: true })
  const received = outerKeys.map(([key]) => key).filter((key) => made.needs.includes(inner(key)))
  const outerNames = Object.fromEntries(wanted.map((key) => [inner(key), key]))
  const outside = (effect) => ({ ...effect, gives: renamed(effect.gives, outerNames) })

  // A class that gives the inner keys runs behind the same maps. Any other fallback runs on the outer keys.
  const isBehindMaps = isMap && wanted.length > 0 && draft.chance(0.6)
  const listed = new Map([...keys].filter(([key]) => made.needs.includes(key)))
  const fallback = (place) =>
    isBehindMaps
      ? outside(step({ ...place, keys: listed, isIsolated: true }, order))
      : step(place, { ...order, wanted })
  const { options, effect } = withPolicies(params.see(at), has, outside(made), fallback)

  const crossing = (names, outer) =>
    isMap ? objectOf(names.map(inner), (name) => quoted(outer(name.slice(0, -2)))) : list(names)
  const isShort = received.length > 0 && draft.slips('`receive` leaves out a key')
  const receive = crossing(received.slice(isShort ? 1 : 0), (key) => key)
  const provide = crossing(wanted, (key) => target(at, key))
  const all = { receive, provide, action: made.action, params: params.option(), ...options }
  return finish(at, 'isolate', [made.code], all, effect)
}

/** `decision` is the option that chooses the arm, and `found` are the keys that are sure if the first arm does not run. */
function branchOn(at, { order, options }, decision, found = []) {
  const { draft } = at
  const hasBlock = at.depth < 2 && !order.as && draft.chance(0.4)
  const first = hasBlock
    ? guardedGroup(at, order, (inside) => ({ ...block(inside, order), followsOptions: true }))
    : guardedStep(at, order)
  const known = { ...NOTHING, gives: keysAs(SURE, found) }
  const other = draft.chance(0.5) ? step({ ...at, keys: over(at.keys, known.gives) }, order) : NOTHING
  const all = { ...decision, ...options, ...first.options, otherwise: other.code }
  const effect = oneOf([first.effect, inTurn(known, other)])
  if (!hasBlock) return finish(at, 'branch', [first.made.code], all, effect)
  return finish(at, 'branch', [quoted(draft.fresh('block'))], all, effect, first.made.code)
}

function branch(at) {
  const asked = newOrder(at)
  at.owner.mayWriteUnseen = true
  return branchOn(at, asked, { when: condition(at) })
}

/** Most often, the key is one that the branch is to write. Items that each filled it would be in conflict. */
function findOrCreate(outer) {
  const { draft, owner } = outer
  if (outer.isBeside) return branch(outer)
  const asked = newOrder(outer)
  const key = asked.order.wanted[0] ?? asked.order.as ?? namesOf(outer.keys, MAYBE).at(-1) ?? draft.fresh('k')
  const isAskable = outer.keys.has(key) || owner.outputs.has(key)
  const find = isAskable && draft.chance(0.6) ? { code: '', effect: NOTHING } : finding(outer, key)
  const at = { ...outer, keys: over(outer.keys, find.effect.gives) }
  const isUnknown = !owner.isOpen && draft.slips('`whenMissing` names a key that nothing gives')
  const made = branchOn(at, asked, { whenMissing: quoted(isUnknown ? 'ghost' : key) }, [key])
  const unfilled = made.effect.gives.get(key) === SURE ? undefined : key
  const needy = stepNeeding(at, unfilled, 'a step counts on a key that `whenMissing` may not fill')
  return { ...made, code: find.code + made.code + needy, effect: inTurn(find.effect, made.effect) }
}

/** A step that may give the key. It leaves alone one that the class has from the start. */
function finding({ draft, owner }, key) {
  if (owner.inputs.has(key) || owner.outputs.get(key) === 'defaulted') return { code: '', effect: NOTHING }
  const finder = new Owner(draft)
  finder.give(key, 'optional')
  finder.members.push(`perform() { if (!kit.flip('${finder.name}')) this.context.${key} = 1 }`)
  finder.define()
  return { code: draft.verb('then', finder.name), effect: { ...NOTHING, gives: keysAs(MAYBE, [key]) } }
}

function switchOn(at) {
  const { draft } = at
  const { order, options } = newOrder(at)
  const arm = () => {
    if (order.as || at.depth >= 2 || draft.chance(0.5)) return step(at, order)
    const made = block(at, order)
    const canBeBare = !/^\(chain\) => chain\s*\.(transaction|afterSuccess)\(/.test(made.code)
    return draft.chance(0.5) && canBeBare ? made : { ...made, code: object({ block: made.code }) }
  }
  const [left, right] = [arm(), arm()]
  const key = draft.fresh('side')
  const isByKey = draft.chance(0.5)
  const select = `() => kit.side('${key}')`
  const hasOtherwise = draft.chance(0.4)
  const hasRight = !hasOtherwise && !draft.slips('a case is missing')
  const cases = object({ left: left.code, right: hasRight ? right.code : undefined })
  const all = { ...options, otherwise: hasOtherwise ? right.code : undefined }
  const made = finish(at, 'switch', [isByKey ? quoted(key) : select, cases], all, oneOf([left, right]))
  return isByKey ? { ...made, code: draft.verb('then', select, { as: quoted(key) }) + made.code } : made
}

function parallel(at) {
  const { order, options: given } = newOrder({ ...at, isBeside: true }, { takesAs: false })
  const { made, options, effect } = guardedGroup(at, order, (inside) => {
    // `provide` counts for each inline arm, so the arm that is not asked for its keys is a class.
    const orders = [order, { ...ANY, needsClass: order.provide.length > 0 }]
    const arms = orders.map((one) => step({ ...inside, canWait: false, isBeside: true }, one))
    return { ...arms.reduce(inTurn), code: `[${arms.map(({ code }) => code).join(', ')}]` }
  })
  return finish(
    at,
    'parallel',
    [made.code],
    { ...given, ...options, concurrency: at.draft.pick([undefined, 1]) },
    effect,
  )
}

/** A verb that runs a block inside something. */
function wrapping(at, verb, first, own = {}) {
  const { order } = newOrder(at, { takesAs: false })
  const fallbackOrder = { ...order, provide: [] }
  const { made, options, effect } = guardedGroup(at, fallbackOrder, (inside) =>
    block({ ...inside, canWait: false }, order),
  )
  return finish(at, verb, [first, made.code], { ...own, ...options }, effect)
}

const around = (at) => wrapping(at, 'around', '(run) => run()')

/** The ledger opens its own transactions. The other services need `begin`. */
function transaction(at) {
  const { draft } = at
  const name = draft.pick(['ledger', ...SERVICES])
  const method = useService(at, name, name === 'ledger' ? 'transaction' : draft.pick(['read', 'write']))
  const hasBegin = name !== 'ledger' && !draft.slips('a transaction lacks the `begin` that its service needs')
  const used = hasBegin && draft.slips('`begin` uses a method that its service lacks') ? 'ghost' : method
  const own = {
    begin: hasBegin ? `(db, work) => { db.${used}(); return kit.begin(work, kit.service) }` : undefined,
    savepoint: (!at.isBeside && draft.chance(0.3)) || undefined,
    undoneByDatabase: draft.chance(0.3) || undefined,
  }
  const service = draft.slips('a transaction names a service that the class lacks') ? 'ghost' : name
  return wrapping(at, 'transaction', quoted(service), own)
}

/** Nothing comes back from such a step, not even a reason. What goes wrong in it is heard only by `onError`. */
function afterSuccess(outer) {
  const { draft } = outer
  const at = aside(outer, 'put-off step')
  const params = chooseParams(at, ANY)
  const made = step(params.see(at), { ...ANY, ...params.order, takesAction: true })
  const options = {
    action: made.action,
    params: params.option(),
    timeout: draft.chance(0.1) ? "'1w'" : undefined,
    retry: draft.chance(0.1) ? 2 : undefined,
  }
  const needy = stepNeeding(outer, namesOf(made.gives, SURE)[0], 'a step needs what a put-off step gives')
  return { code: draft.verb('afterSuccess', made.code, options) + needy, effect: NOTHING }
}

/** The steps of `.async`. Each sees what the one before it gave, and nothing comes back. */
export function backgroundSteps(at, wanted = []) {
  const inside = { ...at, canWait: false }
  const first = step({ ...inside, writesAny: true })
  const second = step({ ...inside, keys: over(at.keys, first.gives) }, { wanted, provide: [], needsClass: true })
  return { code: `[${first.code}, ${second.code}]`, reasons: inTurn(first, second).reasons }
}

function background(at) {
  const durable = at.draft.pick([undefined, String(at.canWait)])
  const code = at.draft.verb('async', backgroundSteps({ ...at, canPutOff: at.canPutOff && !at.isStored }).code, {
    durable,
    timeout: "'1w'",
  })
  return { code, effect: NOTHING }
}

export const VERBS = {
  thenStep,
  isolate,
  branch,
  findOrCreate,
  switchOn,
  parallel,
  around,
  transaction,
  afterSuccess,
  background,
}
