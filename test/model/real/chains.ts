import { EPOCH, ERRORS, HANDLER_LIMIT } from '../scenarios/vocabulary.js'
import { STORED_VERBS } from './stored-verbs.js'
import { asMethod, given, userCode } from './user-code.js'

const nothing = () => {}

/** The real step for a step of a scenario. `site.Owner` is the class whose chain it is in; for the rest, see `toClass`. */
export function toStep(step, site) {
  if (step.kind === 'class') return site.toClass(step, site)
  // `.switch` knows a block by the verb that its source calls on its parameter.
  if (step.kind === 'block') return (block) => fill(block.then(nothing), step.chain, site)
  const code = codeOf(step.work, site)
  if (step.kind === 'function') return code
  site.Owner.prototype[`method${step.id}`] = asMethod(code)
  return `method${step.id}`
}

export const codeOf = (work, site) =>
  userCode(site.world, site.lane).work(work, work.callee && site.toClass(work.callee, site))

const fill = (chain, part, site) => addHandlers(addLinks(chain, part.links, site), part, site)

export function addHandlers(chain, { id, reads, rescueFrom, failure }, { world, lane }) {
  const { note, shaky } = userCode(world, lane)
  const rescue = (label) => (_, context, flow) => note(label, reads)(context, flow)
  let handled = chain
  if (rescueFrom === true) handled = handled.rescueFrom(rescue(`rescue ${id}`))
  else for (const name of rescueFrom || []) handled = handled.rescueFrom(ERRORS[name], rescue(`rescue ${name} ${id}`))
  const handler = note(`failure ${id}`, reads)
  if (!failure?.retry) return failure ? handled.failure(handler) : handled
  return handled.failure(
    shaky(handler, failure.timeout),
    given({ retry: 2, timeout: failure.timeout && HANDLER_LIMIT }),
  )
}

export const addLinks = (chain, links, site) => links.reduce((built, link) => addLink(built, link, site), chain)

function addLink(chain, link, site) {
  const code = userCode(site.world, site.lane)
  const added = VERBS[link.verb](chain, link, optionsOf(link, site), {
    ...code,
    site,
    step: (one) => toStep(one, site),
    backgroundStep: (one) => toStep(one, { ...site, lane: 'background' }),
  })
  return link.failureOf ? added.failureOf(nameOf(link), code.note(`failureOf ${link.id}`, link.reads)) : added
}

const nameOf = ({ id }) => `link${id}`

function needsName({ verb, failureOf, rollback, rollbackOn, recover }) {
  // Without one, its rollback and its fallback would share a key: see promise 5 in docs/guarantees.md.
  const undoesBeforeFallback = rollback && rollbackOn && recover?.with
  // Transactions of one name that lie in each other have one path, which `inDoubt` lists once.
  return failureOf || undoesBeforeFallback || verb === 'transaction'
}

function optionsOf(link, site) {
  const { id, reads, roundReads, cache, recover } = link
  const { note, undo, params } = userCode(site.world, site.lane)
  const handler = (option) => link[option] && note(`${option} ${id}`, reads)
  const options = {
    name: needsName(link) && nameOf(link),
    action: link.step?.action && 'other',
    timeout: link.timeout,
    retry: link.retry && retryOf(link.retry),
    cache:
      cache && given({ key: cache.key && ((context) => context[cache.key]), ttl: cache.ttl * EPOCH, max: cache.max }),
    as: link.as,
    rollback: link.rollback && undo(`undo ${id}`, roundReads, link.rollback),
    rollbackOn: link.rollbackOn,
    recover: recover && recoveryOf(recover, site),
    params: link.params && params(link),
    onFailure: handler('onFailure'),
    onCancel: handler('onCancel'),
    onTerminate: handler('onTerminate'),
  }
  return given(options)
}

const retryOf = (retry) => (retry === true ? 2 : given({ ...retry, on: retry.on?.map((name) => ERRORS[name]) }))

function recoveryOf(recover, site) {
  const fallback = recover.with && toStep(recover.with, site)
  if (!recover.on) return fallback || true
  return given({ on: recover.on.map((name) => ERRORS[name] ?? name), with: fallback })
}

/** A map that renames nothing is given as a list. */
const listOrMap = (map) => (Object.entries(map).every(([inner, outer]) => inner === outer) ? Object.keys(map) : map)

const VERBS = {
  // biome-ignore lint/suspicious/noThenProperty: it is the verb's name
  then(chain, link, options, { step, site }) {
    const key = link.step.kind !== 'class' && link.step.work.key !== link.params?.key && link.step.work.key
    return chain.then(step(link.step), { ...options, ...(key && site.declaresWrites && { provide: [key] }) })
  },
  isolate: (chain, link, options, { step }) =>
    chain.isolate(step(link.step), {
      ...options,
      receive: listOrMap({ ...link.receive, items: 'items' }),
      provide: listOrMap(link.provide),
    }),
  branch(chain, link, options, { step, choice }) {
    const isOdd = choice(link.reads, 2)
    const { whenMissing } = link
    const when = !whenMissing && ((context) => isOdd(context) === 1)
    const all = given({ ...options, when, whenMissing, otherwise: link.otherwise && step(link.otherwise) })
    if (link.step.kind !== 'block') return chain.branch(step(link.step), all)
    const { name = 'block', ...rest } = all
    return chain.branch(name, rest, step(link.step))
  },
  switch(chain, link, options, { step, choice }) {
    const toCase = (one) => (one.kind === 'block' && link.hasBlockCases ? { block: step(one) } : step(one))
    const otherwise = link.otherwise && toCase(link.otherwise)
    return chain.switch(choice(link.reads, 3), { ...link.steps.map(toCase) }, given({ ...options, otherwise }))
  },
  parallel: (chain, link, options, { step }) =>
    chain.parallel(link.steps.map(step), given({ ...options, concurrency: link.isInTurn ? 1 : link.limit })),
  each(chain, { collect, concurrency, ...link }, options, { step, source }) {
    const own = {
      as: link.itemKey,
      isolated: link.isIsolated,
      concurrency,
      collect: collect && { [collect.from]: collect.into },
    }
    return chain.each(link.source ? source(link) : 'items', step(link.step), given({ ...options, ...own }))
  },
  repeat(chain, link, options, { step, choice }) {
    const isOdd = choice(link.reads, 2)
    const rounds = link.until ? { until: (context) => isOdd(context) === 1, max: link.max } : { times: link.times }
    return chain.repeat(step(link.step), { ...options, ...rounds })
  },
  around(chain, link, options, { step }) {
    const wrapper = (run) => (link.lends ? run({ env: { db: `lent ${link.id}` } }) : run())
    return chain.around(wrapper, step(link.step), options)
  },
  transaction(chain, link, options, { step, begin }) {
    const own = { begin: begin(link), savepoint: link.savepoint, undoneByDatabase: link.undoneByDatabase }
    return chain.transaction('books', step(link.step), given({ ...options, ...own }))
  },
  afterSuccess: (chain, link, options, { step }) => chain.afterSuccess(step(link.step), options),
  async(chain, link, options, { backgroundStep }) {
    const hang = () => new Promise(() => {})
    return chain.async([...link.steps.map(backgroundStep), ...(link.overruns ? [hang] : [])], options)
  },
  ...STORED_VERBS,
  stop: (chain, { id, ending }) => (ending === 'fail' ? chain.fail(`failure ${id}`) : chain[ending]()),
}
