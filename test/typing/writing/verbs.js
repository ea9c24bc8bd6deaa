// Each verb, as `{ code, effect, name? }`.
import { condition } from './code.js'
import { list, object, objectOf, quoted } from './draft.js'
import { inTurn, keysAs, NOTHING, oneOf, over, perhaps, renamed, SURE } from './model.js'
import { choosePolicies, withHandlers, withPolicies } from './options.js'
import { ANY, newOrder, step, target } from './steps.js'

/** Writes the verb with its handlers. `last` is a block that follows the options. */
export function finish(at, verb, args, given, outcome, last) {
  const { options, effect, name } = withHandlers(at, given, outcome)
  return { code: at.draft.verb(verb, ...args, options, last), effect, name }
}

/** A step under its policies. */
function guardedStep(at, order, fallbackOrder = order) {
  const { has, inside } = choosePolicies(at)
  const made = step(inside, { ...order, takesAction: true })
  const { options, effect } = withPolicies(at, has, made, (place) => step(place, fallbackOrder))
  return { made, effect, options: { action: made.action, ...options } }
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
  return finish(at, 'then', [guarded.made.code], { ...options, ...guarded.options }, guarded.effect)
}

function isolate(at) {
  const { draft } = at
  const { has, inside } = choosePolicies(at)
  const { wanted } = newOrder(at, { takesAs: false }).order
  const isMap = draft.chance(0.6)
  const inner = (key) => (isMap ? `${key}in` : key)
  const outerKeys = [...at.owner.withDefaults(at.keys)].filter(([key]) => !wanted.includes(key))
  const keys = new Map(outerKeys.map(([key, certainty]) => [inner(key), certainty]))
  const order = { wanted: wanted.map(inner), provide: [], needsClass: true }
  const made = step({ ...inside, keys, isIsolated: true }, { ...order, takesAction: true })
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
  const { options, effect } = withPolicies(at, has, outside(made), fallback)

  const crossing = (names, outer) =>
    isMap ? objectOf(names.map(inner), (name) => quoted(outer(name.slice(0, -2)))) : list(names)
  const isShort = received.length > 0 && draft.slips('`receive` leaves out a key')
  const receive = crossing(received.slice(isShort ? 1 : 0), (key) => key)
  const provide = crossing(wanted, (key) => target(at, key))
  return finish(at, 'isolate', [made.code], { receive, provide, action: made.action, ...options }, effect)
}

function branch(at) {
  const { draft } = at
  const hasBlock = at.depth < 2 && draft.chance(0.4)
  const { order, options } = newOrder(at, { takesAs: !hasBlock })
  const when = condition(at)
  at.owner.mayWriteUnseen = true
  const first = hasBlock
    ? guardedGroup(at, order, (inside) => ({ ...block(inside, order), followsOptions: true }))
    : guardedStep(at, order)
  const other = draft.chance(0.5) ? step(at, order) : NOTHING
  const all = { when, ...options, ...first.options, otherwise: other.code }
  const effect = oneOf([first.effect, other])
  if (!hasBlock) return finish(at, 'branch', [first.made.code], all, effect)
  return finish(at, 'branch', [quoted(draft.fresh('block'))], all, effect, first.made.code)
}

function switchOn(at) {
  const { draft } = at
  const { order, options } = newOrder(at)
  const arm = () => {
    if (order.as || at.depth >= 2 || draft.chance(0.5)) return step(at, order)
    const made = block(at, order)
    return draft.chance(0.5) ? made : { ...made, code: object({ block: made.code }) }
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

function around(at) {
  const { order } = newOrder(at, { takesAs: false })
  const fallbackOrder = { ...order, provide: [] }
  const { made, options, effect } = guardedGroup(at, fallbackOrder, (inside) =>
    block({ ...inside, canWait: false }, order),
  )
  return finish(at, 'around', ['(run) => run()', made.code], options, effect)
}

function each(outer) {
  const { draft } = outer
  const [items, item, results] = ['items', 'item', 'results'].map((prefix) => draft.fresh(prefix))
  // In a second round of an outer loop, the items' keys would be there already, and so be in conflict.
  const isConcurrent = !outer.repeats && draft.chance(0.3)
  const beside = isConcurrent && { isBeside: true, canWait: false }
  const at = { ...outer, ...beside, keys: over(outer.keys, keysAs(SURE, [item])), item, repeats: true }
  const collected = draft.chance(0.5) ? draft.fresh('k') : undefined
  const { has, inside } = choosePolicies(at)
  const order = { ...ANY, wanted: collected ? [collected] : [] }
  const made = step(inside, { ...order, takesAction: true })
  const { options, effect } = withPolicies(at, has, made, (place) => step(place, order))
  const gives = new Map([...perhaps(effect).gives].filter(([key]) => key !== collected))
  const own = {
    as: quoted(item),
    collect: collected && object({ [collected]: quoted(target(outer, results)) }),
    concurrency: isConcurrent ? 2 : undefined,
    action: made.action,
  }
  const loop = finish(outer, 'each', [quoted(items), made.code], { ...own, ...options }, { ...perhaps(effect), gives })
  const before = draft.verb('then', `() => kit.items('${items}')`, { as: quoted(items) })
  const check = effect.gives.get(collected) === SURE && !has.recover ? 'sure' : 'maybe'
  const after = collected ? draft.verb('then', `(c) => c.${results}.map((one) => kit.${check}(one))`) : ''
  if (collected) at.owner.hasUnlistedWriter = true
  return { ...loop, code: before + loop.code + after }
}

function repeat(outer) {
  const { draft } = outer
  const at = { ...outer, repeats: true }
  const { order, options } = newOrder(at)
  const { has, inside } = choosePolicies(at)
  const made = step(inside, { ...order, takesAction: true })
  const guarded = withPolicies(at, has, made, (place) => step(place, order))
  const all = { ...options, action: made.action, ...guarded.options }
  const { effect } = guarded
  const count = draft.pick(['twice', 'any', 'until'])
  if (count === 'twice') return finish(at, 'repeat', [made.code], { ...all, times: 2 }, effect)
  if (count === 'any') return finish(at, 'repeat', [made.code], { ...all, times: 'kit.rounds' }, perhaps(effect))
  const ownKeys = new Map([...effect.gives].filter(([key]) => made.gives.has(key)))
  const until = condition(
    { ...at, keys: over(at.keys, ownKeys) },
    'true',
    '`until` counts on a key that may be missing',
  )
  at.owner.mayWriteUnseen = true
  return finish(at, 'repeat', [made.code], { ...all, until, max: 3 }, effect)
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
  const code = at.draft.verb('async', backgroundSteps(at).code, { durable, timeout: "'1w'" })
  return { code, effect: NOTHING }
}

export const VERBS = { thenStep, isolate, branch, switchOn, parallel, around, each, repeat, background }
