import { PROVOKED_BY } from './features.js'
import { linkMaker } from './links.js'
import { oddsFor } from './odds.js'
import { BLANK, KEYS } from './vocabulary.js'

const BAD_ENDINGS = ['fail', 'fail', 'fail', 'throw', 'throw', 'throw', 'cancel', 'terminate', 'succeed', 'skipRest']

/**
 * A random flow and three calls of it, as plain data. The features in `focus` are made likely. With a `version`, it has only what
 * that release had. It need not be a legal program: `prepare` makes one of it.
 */
export function generate({ seed, focus = [], version }) {
  const odds = oddsFor({ seed, focus, version })
  const { random, pick, chance, exists, favoured, wants, some, provoking, needsTwoEndings } = odds

  function work(link, depth = -1) {
    const forOptions = Object.keys(link).flatMap((option) => PROVOKED_BY[option] ?? [])
    const helpful = [...provoking, ...provoking, ...forOptions]
    const oddsOfTrouble = helpful.length > 0 ? 0.45 : 0.12
    const turns = wants('interleaving', 0.4) && some(1, 3, () => random.between(0, 6))
    const made = { key: pick(KEYS), isBlind: chance(0.2), isSlow: chance(0.4), turns }
    if (depth >= 0 && wants('parent', 0.06)) made.callee = aClass(depth, link)
    if (!chance(needsTwoEndings ? 0.8 : oddsOfTrouble)) return made
    return {
      ...made,
      ending: pick(helpful.length > 0 && chance(0.8) ? helpful : [...BAD_ENDINGS, 'hang']),
      onlyAt: pick([undefined, undefined, 'first try', 'call 0', 'call 1']),
      code: exists('reasons') && pick([false, 'gone', 'late', ...(exists('keyOfReason') ? ['taken'] : [])]),
      thrown: pick([false, 'RangeError', 'TypeError']),
    }
  }

  function declaration() {
    const role = pick(['receive', 'mutate', 'provide'])
    return {
      role,
      default: role !== 'provide' && wants('default', 0.3),
      optional: wants('optional', 0.25),
      schema: wants('schema', 0.25) && pick(['x', 'x', 'y']),
      onViolation: wants('onViolation', 0.3) && 'fail',
      blank: role === 'receive' && wants('blank', 0.2),
      raw: wants('raw', 0.1),
      isInherited: chance(0.5),
    }
  }

  function declarations() {
    const isNeeded = ['default', 'schema', 'objectSchema', 'raw', 'strict', 'blank'].some((feature) =>
      favoured.includes(feature),
    )
    if (!chance(isNeeded ? 0.8 : 0.45)) return undefined
    const keys = Object.fromEntries(some(1, 3, () => [pick(KEYS), declaration()]))
    return chance(0.3) ? { ...keys, item: { role: 'receive' } } : keys
  }

  function aClass(depth, link, hasChain = depth > 0 && chance(0.6)) {
    const isBorrowing = wants('borrowing', 0.15)
    const lent = () => ({ links: [{ verb: 'then', step: { ...aClass(depth, link, true), isBorrowing: false } }] })
    const body = () => (isBorrowing && chance(0.5) ? lent() : chain(depth - 1))
    return {
      kind: 'class',
      ...(hasChain ? { chain: body() } : { work: work(link, depth - 1) }),
      keys: declarations(),
      objectSchema: wants('objectSchema', 0.1) && {
        isStrict: chance(0.3),
        optional: chance(0.6),
        onViolation: wants('onViolation', 0.3),
        blank: wants('blank', 0.2),
      },
      strict: wants('strict', 0.15),
      dependsOn: wants('dependsOn', 0.12),
      env: wants('env', 0.1),
      hooks: wants('hooks', 0.15),
      validate: wants('validate', 0.06) && pick(['accepts', 'accepts', 'refuses']),
      picked: wants('.provide', 0.1) && some(1, 2, () => pick(KEYS)),
      rollback: wants('rollback()', 0.3) && undo(),
      action: wants('action', 0.08),
      subclass: wants('subclass', 0.12) && {
        inheritedLinks: random.between(0, 2),
        inheritsRollback: chance(0.5),
        usesOwnParts: exists('partsOfSubclass'),
      },
      isBorrowing,
      isDerived: chance(0.3),
      standIn: wants('replace', 0.07) && standIn(depth, link),
    }
  }

  function standIn(depth, link) {
    if (wants('replace.stub', 0.3)) return { kind: 'stub', work: work(link) }
    return chance(0.4) ? { kind: 'function', work: work(link) } : aClass(depth, link)
  }

  const errorClasses = () => pick([['Error'], ['RangeError'], ['RangeError', 'Error'], ['Error', 'TypeError']])
  const undo = () => pick(['works', 'works', 'works', 'throws'])
  const block = (depth) => ({ kind: 'block', chain: chain(depth - 1) })
  const step = (depth, link) =>
    chance(favoured.includes('parent') ? 0.5 : 0.25)
      ? { kind: pick(['function', 'function', 'method']), work: work(link, depth) }
      : aClass(depth, link)
  const stepOrBlock = (depth, link) => (depth > 0 && chance(0.4) ? block(depth) : step(depth, link))

  const aLink = linkMaker(odds, { work, step, block, stepOrBlock, undo, errorClasses })

  function chain(depth) {
    const links = some(1, depth > 0 ? 3 : 2, () => aLink(depth))
    const rescueFrom = wants('rescueFrom', 0.2) && (!wants('rescueFrom.classes', 0.4) || errorClasses())
    const retried = () => ({ retry: 2, timeout: wants('failure.timeout', 0.4) })
    return { links, rescueFrom, failure: wants('failure', 0.2) && (!wants('failure.retry', 0.2) || retried()) }
  }

  const params = () => ({
    ...Object.fromEntries(
      KEYS.filter(() => chance(0.55)).map((key) => [key, wants('blank', 0.15) ? BLANK : pick(['p', 'qq'])]),
    ),
    items: pick([
      ['1', '2'],
      ['1', '1', '22'],
    ]),
  })
  const usual = params()
  const call = () => ({
    params: chance(0.8) ? usual : params(),
    db: pick(['north', 'north', 'north', 'south', undefined]),
    replaces: wants('replace', 0.15),
    hasStrayStandIn: chance(0.15),
  })
  const calls = [call(), call(), call()]
  // Another key between two equal ones, to push the first out.
  if (favoured.includes('cache.max')) calls[1].params = { ...usual, items: ['3'] }
  const flow = { ...aClass(focus.length > 0 ? 2 : pick([1, 2, 2, 3]), {}, true), standIn: false }
  return {
    flow,
    calls,
    readsOwnKeys: exists('ownKeys'),
    interleaves: exists('interleaving'),
    lendsUndeclared: exists('undeclaredLender'),
  }
}
