// The loops, as `{ code, effect, name? }`.
import { condition, reading, stepNeeding } from './code.js'
import { object, quoted } from './draft.js'
import { keysAs, over, perhaps, SURE } from './model.js'
import { ANY, newOrder, target } from './steps.js'
import { finish, guardedStep } from './verbs.js'

/** Where the items are: `source` is the argument of `.each`, and `before` a step that puts them under its key. */
function itemsOf(at) {
  const { draft } = at
  const key = draft.fresh('items')
  const mistyped = draft.slips('the items of a loop have another type') ? '.map(String)' : ''
  const array = `kit.items('${key}')${mistyped}`
  // A stored run refuses an async iterable.
  const items = !at.isStored && draft.chance(0.4) ? `kit.cursor(${array})` : array
  const form = draft.weighted({ key: 2, sync: 2, async: 1 })
  if (form === 'key') return { source: quoted(key), before: draft.verb('then', `() => ${items}`, { as: quoted(key) }) }
  const code = condition(at, draft.slips('the function of a loop gives no list') ? '2' : items)
  return { source: form === 'async' ? `async ${code}` : code, before: '' }
}

function each(outer) {
  const { draft } = outer
  const [item, results] = ['item', 'results'].map((prefix) => draft.fresh(prefix))
  const { source, before } = itemsOf(outer)
  const isIsolated = draft.chance(0.35)
  // In a second round of an outer loop, the items' keys would be there already, and so be in conflict.
  const isConcurrent = (isIsolated || !outer.repeats) && draft.chance(0.3)
  const beside = isConcurrent && { isBeside: true, canWait: false }
  const at = { ...outer, ...beside, keys: over(outer.keys, keysAs(SURE, [item])), item, repeats: true }
  const collected = draft.chance(0.5) ? draft.fresh('k') : undefined
  const { made, options, effect, after } = guardedStep(at, { ...ANY, wanted: collected ? [collected] : [] })
  const written = new Map([...perhaps(effect).gives].filter(([key]) => key !== collected))
  const own = {
    as: quoted(item),
    collect: collected && object({ [collected]: quoted(target(outer, results)) }),
    isolated: isIsolated || undefined,
    concurrency: isConcurrent ? 2 : undefined,
  }
  const outcome = { ...perhaps(effect), gives: isIsolated ? new Map() : written }
  const loop = finish(outer, 'each', [source, made.code], { ...own, ...options }, outcome)
  const check = effect.gives.get(collected) === SURE && !options.recover ? 'sure' : 'maybe'
  const reader = collected ? draft.verb('then', `(c) => c.${results}.map((one) => kit.${check}(one))`) : ''
  if (collected) at.owner.hasUnlistedWriter = true
  const [kept] = isIsolated ? written.keys() : []
  const needy = stepNeeding(outer, kept, 'a step needs a key that stays in an isolated item')
  const isPeeked =
    kept && !outer.owner.isOpen && draft.slips('an inline step reads a key that stays in an isolated item')
  const peek = isPeeked ? draft.verb('then', `(c) => ${reading('c', kept, false)}`) : ''
  return { ...loop, code: before + loop.code + after + needy + peek + reader }
}

function repeat(outer) {
  const { draft } = outer
  const at = { ...outer, repeats: true }
  const { order, options } = newOrder(at)
  const { made, effect, ...guarded } = guardedStep(at, order)
  const all = { ...options, ...guarded.options }
  const count = draft.pick(['twice', 'any', 'until'])
  if (count === 'twice') return finish(at, 'repeat', [made.code], { ...all, times: 2 }, effect)
  if (count === 'any') return finish(at, 'repeat', [made.code], { ...all, times: 'kit.rounds' }, perhaps(effect))
  const ownKeys = new Map([...effect.gives].filter(([key]) => made.gives.has(key)))
  const uncertainKind = '`until` counts on a key that may be missing'
  const until = condition({ ...at, keys: over(at.keys, ownKeys) }, 'true', { uncertainKind })
  at.owner.mayWriteUnseen = true
  return finish(at, 'repeat', [made.code], { ...all, until, max: 3 }, effect)
}

export const LOOPS = { each, repeat }
