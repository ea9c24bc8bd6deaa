import { Random } from '../../simulation/random.js'
import { KEYS, takes, VERBS } from './vocabulary.js'

/** The release that brought each feature that 1.0 lacks. */
const SINCE = {
  reasons: '1.1',
  switch: '1.1',
  recover: '1.1',
  rollbackOn: '1.1',
  optional: '1.1',
  objectSchema: '1.1',
  dependsOn: '1.1',
  strict: '1.1',
  ownKeys: '1.1',
  blockCase: '1.2',
  partsOfSubclass: '1.2',
}

export const isAtLeast = (version, other) => version.localeCompare(other, 'en', { numeric: true }) >= 0

const BAD_ENDINGS = ['fail', 'fail', 'fail', 'throw', 'throw', 'throw', 'cancel', 'terminate', 'succeed', 'skipRest']

/** What a feature cannot take effect without. */
const NEEDS = {
  maps: 'isolate',
  collect: 'each',
  concurrency: 'each',
  until: 'repeat',
  lends: 'around',
  rollbackOn: 'rollback',
  optional: 'schema',
}

/** The ending of a step that makes a feature take effect. */
const PROVOKED_BY = {
  timeout: 'hang',
  retry: 'throw',
  rescueFrom: 'throw',
  onCancel: 'cancel',
  onTerminate: 'terminate',
  onFailure: 'fail',
  failure: 'fail',
  failureOf: 'fail',
  recover: 'fail',
  rollback: 'fail',
  'rollback()': 'fail',
  rollbackOn: 'fail',
}

/**
 * A random flow and three calls of it, as plain data. The features in `focus` are made likely. With a `version`, it has only what
 * that release had. It need not be a legal program: `prepare` makes one of it.
 */
export function generate({ seed, focus = [], version }) {
  const random = new Random(seed)
  const pick = (list) => random.pick(list)
  const chance = (odds) => random.chance(odds)
  const exists = (feature) => !version || isAtLeast(version, SINCE[feature] ?? '1.0')
  const favoured = [...focus, ...focus.flatMap((feature) => NEEDS[feature] ?? [])]
  const damping = focus.length > 0 ? 0.4 : 1
  const wants = (feature, usually) => exists(feature) && chance(favoured.includes(feature) ? 0.65 : usually * damping)
  const some = (least, most, make) => Array.from({ length: random.between(least, most) }, make)
  const verbs = VERBS.filter(exists)
  const provoking = focus.flatMap((feature) => PROVOKED_BY[feature] ?? [])
  const wantedVerbs = favoured.filter((verb) => verbs.includes(verb))
  // Only arms that run side by side can end in two ways at once.
  const needsTwoEndings = new Set(provoking).size > 1 && provoking.some((one) => ['cancel', 'terminate'].includes(one))
  if (needsTwoEndings) wantedVerbs.push('parallel', 'then')

  function work(link) {
    const forOptions = Object.keys(link).flatMap((option) => PROVOKED_BY[option] ?? [])
    const helpful = [...provoking, ...provoking, ...forOptions]
    const oddsOfTrouble = helpful.length > 0 ? 0.45 : 0.12
    const made = { key: pick(KEYS), isBlind: chance(0.2), isSlow: chance(0.4) }
    if (!chance(needsTwoEndings ? 0.8 : oddsOfTrouble)) return made
    return {
      ...made,
      ending: pick(helpful.length > 0 && chance(0.8) ? helpful : [...BAD_ENDINGS, 'hang']),
      onlyAt: pick([undefined, undefined, 'first try', 'call 0', 'call 1']),
      code: exists('reasons') && pick([false, 'gone', 'late']),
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
      isInherited: chance(0.5),
    }
  }

  function declarations() {
    const isNeeded = ['default', 'optional', 'schema', 'strict'].some((feature) => focus.includes(feature))
    if (!chance(isNeeded ? 0.8 : 0.45)) return undefined
    const keys = Object.fromEntries(some(1, 3, () => [pick(KEYS), declaration()]))
    return chance(0.3) ? { ...keys, item: { role: 'receive' } } : keys
  }

  function aClass(depth, link, hasChain = depth > 0 && chance(0.6)) {
    return {
      kind: 'class',
      ...(hasChain ? { chain: chain(depth - 1) } : { work: work(link) }),
      keys: declarations(),
      objectSchema: wants('objectSchema', 0.1) && { isStrict: chance(0.3), optional: chance(0.6) },
      strict: wants('strict', 0.15),
      dependsOn: wants('dependsOn', 0.12),
      env: wants('env', 0.1),
      hooks: wants('hooks', 0.15),
      rollback: wants('rollback()', 0.3) && undo(),
      action: wants('action', 0.08),
      subclass: wants('subclass', 0.12) && {
        inheritedLinks: random.between(0, 2),
        inheritsRollback: chance(0.5),
        usesOwnParts: exists('partsOfSubclass'),
      },
      isBorrowing: wants('borrowing', 0.15),
      isDerived: chance(0.3),
      standIn: wants('replace', 0.07) && (chance(0.4) ? { kind: 'function', work: work(link) } : aClass(depth, link)),
    }
  }

  const undo = () => pick(['works', 'works', 'works', 'throws'])
  const block = (depth) => ({ kind: 'block', chain: chain(depth - 1) })
  const step = (depth, link) =>
    chance(0.25) ? { kind: pick(['function', 'function', 'method']), work: work(link) } : aClass(depth, link)
  const stepOrBlock = (depth, link) => (depth > 0 && chance(0.4) ? block(depth) : step(depth, link))

  function keyMap(isRenaming) {
    const inner = KEYS.filter(() => chance(0.6))
    const shift = isRenaming ? random.between(1, KEYS.length - 1) : 0
    return Object.fromEntries(inner.map((key) => [key, KEYS[(KEYS.indexOf(key) + shift) % KEYS.length]]))
  }

  const PARTS = {
    // biome-ignore lint/suspicious/noThenProperty: it is the verb's name
    then: (depth, link) => ({ step: step(depth, link) }),
    isolate: (depth, link) => ({
      step: step(depth, link),
      receive: keyMap(wants('maps', 0.3)),
      provide: keyMap(wants('maps', 0.4)),
    }),
    branch: (depth, link) => ({ step: stepOrBlock(depth, link), otherwise: chance(0.4) && step(depth, {}) }),
    switch: (depth, link) => ({
      steps: some(1, 3, () => stepOrBlock(depth, link)),
      otherwise: chance(0.8) && stepOrBlock(depth, link),
      hasBlockCases: wants('blockCase', 0.5),
    }),
    parallel: (depth, link) => ({
      steps: some(1, 3, () => step(depth, link)),
      isInTurn: !needsTwoEndings && chance(0.5),
    }),
    each: (depth, link) => ({
      step: step(depth, link),
      collect: wants('collect', 0.3) && { from: pick(KEYS), into: pick(KEYS) },
      concurrency: wants('concurrency', 0.35) && 3,
    }),
    repeat: (depth, link) => ({ step: step(depth, link), times: random.between(0, 2), until: wants('until', 0.4) }),
    around: (depth) => ({ step: block(depth), lends: wants('lends', 0.4) }),
    async: (depth, link) => ({ steps: some(1, 2, () => step(depth, link)) }),
    waitFor: () => ({ key: pick(KEYS) }),
    stop: () => ({ ending: pick(['fail', 'fail', 'cancel', 'terminate', 'succeed']) }),
  }

  const OPTIONS = {
    timeout: () => true,
    retry: () => true,
    cache: () => ({ key: chance(0.25) && pick(KEYS) }),
    as: () => pick(KEYS),
    rollback: undo,
    rollbackOn: () => 'start',
    recover: (depth) => ({
      on: chance(0.3) && ['failed', 'gone', 'late', 'RangeError', 'Error'].filter(() => chance(0.5)),
      with: chance(0.6) && step(depth, {}),
    }),
    onFailure: () => true,
    onCancel: () => true,
    onTerminate: () => true,
    failureOf: () => true,
  }

  function verb(depth) {
    // A wait has nothing inside it, so it can only be the inner one of a pair.
    const wanted = wantedVerbs.filter((one) => one !== 'waitFor' || depth <= 0)
    if (wanted.length > 0 && chance(0.55)) return pick(wanted)
    if (chance(0.04)) return 'stop'
    return chance(0.3) ? 'then' : pick(verbs)
  }

  function link(depth) {
    const made = { verb: verb(depth) }
    if (made.verb === 'around' && depth < 0) made.verb = 'then'
    for (const [option, make] of Object.entries(OPTIONS)) {
      const usually = ['rollback', 'cache', 'recover'].includes(option) ? 0.2 : 0.1
      if (takes(made.verb, option) && wants(option, usually)) made[option] = make(depth)
    }
    return { ...made, ...PARTS[made.verb](depth, made) }
  }

  function chain(depth) {
    const links = some(1, depth > 0 ? 3 : 2, () => link(depth))
    return { links, rescueFrom: wants('rescueFrom', 0.2), failure: wants('failure', 0.2) }
  }

  const params = () => ({
    ...Object.fromEntries(KEYS.filter(() => chance(0.55)).map((key) => [key, pick(['p', 'qq'])])),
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
  const flow = { ...aClass(focus.length > 0 ? 2 : pick([1, 2, 2, 3]), {}, true), standIn: false }
  return { flow, calls: [call(), call(), call()], readsOwnKeys: exists('ownKeys') }
}
