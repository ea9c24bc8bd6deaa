import { LEAVES } from './features.js'
import { KEYS, takes } from './vocabulary.js'

/** Returns a function that makes a random link of some depth. `odds` are from `oddsFor`, and the rest make the parts of a link. */
export function linkMaker(odds, { work, step, block, stepOrBlock, undo, errorClasses }) {
  const { random, pick, chance, exists, favoured, wants, some, verbs, wantedVerbs, needsTwoEndings } = odds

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
    branch: (depth, link) => ({
      step: stepOrBlock(depth, link),
      otherwise: wants('otherwise', 0.4) && step(depth, {}),
      whenMissing: wants('branch.whenMissing', 0.3) && pick(KEYS),
    }),
    switch: (depth, link) => ({
      steps: some(1, 3, () => stepOrBlock(depth, link)),
      otherwise: chance(0.8) && stepOrBlock(depth, link),
      hasBlockCases: wants('blockCase', 0.5),
    }),
    parallel: (depth, link) => ({
      steps: some(1, 3, () => step(depth, link)),
      isInTurn: !needsTwoEndings && chance(0.5),
      limit: wants('parallel.concurrency', 0.3) && 2,
    }),
    each: (depth, link) => ({
      step: step(depth, link),
      collect: wants('collect', 0.3) && { from: pick(KEYS), into: pick(KEYS) },
      concurrency: wants('concurrency', 0.35) && (exists('interleaving') ? pick([2, 3]) : 3),
      itemKey: wants('each.as', 0.2) && pick(KEYS),
      source: wants('each.function', 0.35) && (wants('each.cursor', 0.5) ? 'cursor' : 'function'),
      isIsolated: wants('each.isolated', 0.3),
    }),
    repeat: (depth, link) => ({
      step: step(depth, link),
      times: random.between(0, 2),
      until: wants('until', 0.4),
      max: wants('repeat.max', 0.5) ? pick([1, 2]) : 3,
    }),
    around: (depth) => ({ step: block(depth), lends: wants('lends', 0.4) }),
    transaction: (depth) => ({
      step: block(depth),
      commit: wants('transaction.failedCommit', 0.3) && { ending: 'throw', onlyAt: pick([undefined, 'first try']) },
      savepoint: wants('transaction.savepoint', 0.4),
      undoneByDatabase: wants('transaction.undoneByDatabase', 0.3),
    }),
    afterSuccess: (depth, link) => ({ step: step(depth, link) }),
    async: (depth, link) => ({ steps: some(1, 2, () => step(depth, link)), overruns: wants('async.timeout', 0.15) }),
    job: (depth, link) => ({
      steps: some(1, 2, () => step(depth, link)),
      continueFrom: wants('async.continueFrom', 0.6),
    }),
    waitFor: (_, link) => ({
      key: pick(KEYS),
      schema: wants('waitFor.provide', 0.2),
      needs: (wants('waitFor.all', 0.15) && 'all') || (wants('waitFor.any', 0.15) && 'any'),
      condition: wants('waitFor.condition', 0.15),
      deadline: wants('waitFor.timeout', 0.3) && pick(['met', 'missed', 'missed']),
      onTimeout: wants('waitFor.onTimeout', 0.6) && step(0, link),
      reminder: wants('waitFor.reminder', 0.15) && { kind: 'function', work: work(link) },
    }),
    sleep: () => ({ isByDate: chance(0.3) }),
    checkpoint: () => ({}),
    handoffTo: () => ({ continueFrom: chance(0.5) }),
    stop: () => ({ ending: pick(['fail', 'fail', 'cancel', 'terminate', 'succeed']) }),
  }

  const OPTIONS = {
    timeout: () => true,
    retry: () =>
      !exists('retry.attempts') || {
        attempts: wants('retry.attempts', 0.4) ? pick([undefined, 4]) : 2,
        delay: wants('retry.delay', 0.5) ? 3 : undefined,
        backoff: wants('retry.backoff', 0.6) ? pick(['fixed', 'linear', 'exponential', 3]) : undefined,
        maxDelay: wants('retry.maxDelay', 0.3) ? pick([2, 5]) : undefined,
        on: wants('retry.on', 0.25) ? errorClasses() : undefined,
      },
    cache: () => ({
      key: favoured.includes('cache.max') ? 'items' : wants('cache.key', 0.25) && pick(KEYS),
      ttl: wants('cache.ttl', 0.25) && pick([0.5, 1.5]),
      max: wants('cache.max', 0.25) && 1,
    }),
    as: () => pick(KEYS),
    rollback: undo,
    rollbackOn: () => 'start',
    recover: (depth) => ({
      on: wants('recover.on', 0.3) && ['failed', 'gone', 'late', 'RangeError', 'Error'].filter(() => chance(0.5)),
      with: chance(0.6) && step(depth, {}),
    }),
    params: () => ({
      key: pick(KEYS),
      value: wants('blank', 0.1) ? 'blank' : chance(0.15) && 'missing',
      isFunction: wants('params.function', 0.5),
      isSlow: chance(0.4),
    }),
    onFailure: () => true,
    onCancel: () => true,
    onTerminate: () => true,
    failureOf: () => true,
  }

  function verb(depth) {
    // A verb with nothing inside it is seldom wanted near the root, where it cannot be the inner one of a pair.
    const wanted = wantedVerbs.filter((one) => !LEAVES.includes(one) || depth <= 0 || chance(0.3))
    if (wanted.length > 0 && chance(0.55)) return pick(wanted)
    if (chance(0.04)) return 'stop'
    return chance(0.3) ? 'then' : pick(verbs)
  }

  function link(depth) {
    const made = { verb: verb(depth) }
    if (['around', 'transaction'].includes(made.verb) && depth < 0) made.verb = 'then'
    for (const [option, make] of Object.entries(OPTIONS)) {
      const usually = ['rollback', 'cache', 'recover'].includes(option) ? 0.2 : 0.1
      if (takes(made.verb, option) && wants(option, usually)) made[option] = make(depth)
    }
    const whole = { ...made, ...PARTS[made.verb](depth, made) }
    return whole.verb === 'transaction' && isNestingFavoured && chance(0.5) ? inTransaction(whole) : whole
  }

  const isNestingFavoured = ['transaction.join', 'transaction.savepoint'].some((one) => favoured.includes(one))
  const inTransaction = (inner) => ({ verb: 'transaction', step: { kind: 'block', chain: { links: [inner] } } })

  return link
}
