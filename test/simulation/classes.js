import { EUROS, keysOf, withBill, withInputs, withKeysOf } from './contracts.js'
import { Inputs } from './inputs.js'
import { delayOf, nodesOf, REASONS } from './nodes.js'
import { placeNamesUnder, roundKey } from './places.js'
import { Declined, Outage, Steps } from './steps.js'
import { Transactions } from './transactions.js'
import { Waits } from './waits.js'

const named = (name, code) => Object.defineProperty(code, 'name', { value: name })

const wrappers = []

/** An anonymous function whose source text is its own, as in a real flow. Twins share theirs. */
function withOwnSource(id, code) {
  wrappers[id] ??= new Function('code', `return (context, flow) => code(context, flow, ${id})`)
  return wrappers[id](code)
}

/** The classes of one version of the code, which all its processes share. Each call brings the store of its process. */
export function defineFlow(world, version) {
  const { type, release } = world.library
  const declare = (Base, code) =>
    Base.failsWith(code, type(), { message: ({ place }) => `Simulated: ${place} fails with ${code}` })
  const Plain = (world.flow.hasReasons ? REASONS : []).reduce(declare, world.library.Interactor)
  const Interactor = world.flow.hasDatabase ? Plain.configure({ env: { db: world.bank } }) : Plain
  const steps = new Steps(world, Interactor)
  const inputs = new Inputs(world)
  const transactions = new Transactions(world)
  const waits = new Waits(world)
  const onError = (error) => world.hear(world.scheduler.current.process, error)
  const App = Interactor.configure(release === '1.0' ? { onError } : { onError, save: world.save })

  /** A class that declares keys may use no others, so one with inputs or an output has its chain in a second class. */
  function classOf(node, Base = Interactor) {
    if (!node.hasInputs && !node.bill)
      return bareClassOf(node, node.isDeclared ? withKeysOf(Base, node, world.library) : Base)
    const Class = named(node.name, class extends (node.bill ? withBill(Base) : withInputs(Base, node, world)) {})
    return withChain(Class, Class.action(bareClassOf(node, Interactor, `${node.name}$body`)))
  }

  function bareClassOf(node, Base, name = node.name) {
    const Class = named(name, class extends Base {})
    const asMethod = (code) =>
      function () {
        return code(this.context, this.flow)
      }
    if (node.undo && node.form === 'class') Class.prototype.rollback = asMethod(steps.rollback(node))
    if (node.kind === 'step') {
      Class.prototype.perform = asMethod(steps.forward(node))
      return Class
    }
    let chain = node.bill ? billingChainOf(Class.action(), node) : chainOf(Class.action(), node.steps)
    for (const { on, step } of node.handlers) {
      const code = codeOf(step)
      const classes = { Declined: [Declined], Outage: [Outage], rescue: [] }[on]
      if (on === 'onCancel') Class.prototype.onCancel = asMethod(code)
      else if (on === 'failure') chain = chain.failure(code)
      else
        chain = chain.rescueFrom(
          ...classes,
          named(step.name, (_, context, flow) => code(context, flow)),
        )
    }
    return withChain(Class, chain)
  }

  function billingChainOf(start, { steps: links, bill: { index, isParsedInside } }) {
    class Bill extends (isParsedInside ? withBill(Interactor) : Interactor) {
      perform() {
        this.context.bill = EUROS
      }
    }
    return chainOf(chainOf(start, links.slice(0, index)).then(Bill), links.slice(index))
  }

  function codeOf(node) {
    if (node.kind === 'recover') return codeOf(node.body)
    if (node.kind === 'class' || node.form === 'class') return classOf(node)
    const code = steps.forward(node)
    if (node.form === 'anonymous') return withOwnSource(node.id, code)
    return node.form === 'twin' ? code : named(node.name, code)
  }

  function optionsOf(node) {
    if (node.kind === 'recover') return optionsOf(node.body)
    const options = node.recoveredBy ? { recover: recoveryOf(node.recoveredBy) } : {}
    if (node.undo && node.form !== 'class') options.rollback = steps.rollback(node)
    if (node.becomes && node.undo) named(`undo${node.id}`, options.rollback)
    if (node.becomes) options.name = node.name
    if (node.isEager) options.rollbackOn = 'start'
    if (node.timeout) options.timeout = node.timeout
    if (node.attempts) options.retry = { attempts: node.attempts, delay: delayOf(node) }
    if (node.params) options.params = inputs.params(node.params)
    if (node.option) options[node.option] = codeOf(node.otherwise)
    return options
  }

  /** The code behind a step's `name`, as the second version has it. */
  function rewritten(node) {
    const name = `${node.name}$new`
    const options = { ...optionsOf(node), name: node.name }
    if (node.becomes === 'method') {
      const { rollback: _, ...rest } = options
      return [bareClassOf({ ...node, form: 'class' }, Interactor, name), rest]
    }
    if (node.undo) options.rollback = named(`undo${node.id}$new`, steps.rollback(node))
    if (node.undo && node.becomes === 'retried rollback') {
      const Undo = named(`Undo${node.id}`, class extends Interactor {})
      options.rollback = withChain(Undo, Undo.action(options.rollback, { retry: 1 }))
    }
    return [node.becomes === 'class' ? bareClassOf(node, Interactor, name) : named(name, steps.forward(node)), options]
  }

  function recoveryOf({ on, otherwise }) {
    const fallback = otherwise && codeOf(otherwise)
    if (!on) return fallback ?? true
    return { on: on.map((name) => ({ Declined, Outage })[name] ?? name), ...(fallback && { with: fallback }) }
  }

  /** `.switch` knows a block by the verb that its source calls on its parameter. */
  function caseOf(node) {
    if (node.kind !== 'case') return codeOf(node)
    const nothing = named(node.name, () => {})
    return (block) => chainOf(block.then(nothing), node.steps)
  }

  function chainOf(start, nodes) {
    const present = nodes.filter((node) => (node.version ?? version) === version)
    return present.reduce((chain, node) => {
      const longer = verbs[node.kind](chain, node)
      return node.witness ? longer.then(codeOf(node.witness)) : longer
    }, start)
  }

  function putOff(chain, node, Job) {
    const [first, second] = node.steps
    const options = { ...optionsOf(node), name: node.name }
    return second
      ? chain.afterSuccess(Job, options)
      : chain.afterSuccess(codeOf(first), { ...optionsOf(first), ...options })
  }

  const verbs = {
    step: (chain, node) =>
      node.becomes && version === 1 ? chain.then(...rewritten(node)) : chain.then(codeOf(node), optionsOf(node)),
    class(chain, node) {
      if (!node.isIsolated) return verbs.step(chain, node)
      const list = node.at.forks.length === 0 && !node.at.job ? ['list', 'socket'] : []
      const lists = nodesOf(node).flatMap(({ kind, id }) => (kind === 'each' ? [`items${id}`] : []))
      const receive = [...list, ...lists, ...node.at.loops.map(roundKey)]
      return chain.isolate(codeOf(node), { ...optionsOf(node), receive, provide: [...list, ...placeNamesUnder(node)] })
    },
    branch(start, node) {
      const condition = steps.condition(node)
      const key = keysOf.found(node)
      const find = (context, flow) => {
        const isMissing = condition(context, flow)
        // In a process that has died, it never answers.
        if (isMissing instanceof Promise) return isMissing
        context[key] = isMissing ? undefined : 'found'
      }
      const chain = node.isWhenMissing ? start.then(find, { name: `find${node.id}` }) : start
      const test = node.isWhenMissing ? { whenMissing: key } : { when: condition }
      const options = { ...test, ...(node.otherwise && { otherwise: codeOf(node.otherwise) }) }
      if (node.body) return chain.branch(codeOf(node.body), { ...options, ...optionsOf(node.body) })
      return chain.branch(node.name, options, (block) => chainOf(block, node.steps))
    },
    recover: (chain, { body }) => verbs[body.kind](chain, body),
    switch: (chain, node) =>
      chain.switch(steps.selector(node), Object.fromEntries(node.steps.map((one) => [one.name, caseOf(one)])), {
        name: node.name,
        ...(node.otherwise && { otherwise: codeOf(node.otherwise) }),
      }),
    each(chain, node) {
      const options = {
        ...optionsOf(node.body),
        name: node.name,
        as: roundKey(node),
        concurrency: node.concurrency ?? 1,
        ...(node.giver && { collect: { [keysOf.gift(node)]: keysOf.gifts(node) } }),
      }
      const items = node.itemsFrom ? inputs.items(node) : `items${node.id}`
      if (!node.hasIsolatedItems) return chain.each(items, codeOf(node.body), options)
      // The checks look for each step's write under its own key.
      const names = placeNamesUnder(node)
      const collect = { ...options.collect, ...Object.fromEntries(names.map((one) => [one, keysOf.collected(one)])) }
      const unpack = (context) => {
        for (const name of names) {
          const entry = context[keysOf.collected(name)].find(Boolean)
          if (entry) context[name] = entry
        }
      }
      return chain
        .each(items, codeOf(node.body), { ...options, isolated: true, collect })
        .then(unpack, { name: `unpack${node.id}` })
    },
    repeat(chain, node) {
      const key = roundKey(node)
      const Round = named(`Round${node.id}`, class extends Interactor {})
      const body = chainOf(Round.action(), [node.body]).then((context) => context[key] + 1, { name: 'count', as: key })
      const limit = node.isFickle ? { until: steps.condition(node) } : { times: node.rounds }
      return chain
        .then(() => 0, { name: `reset${node.id}`, as: key })
        .repeat(withChain(Round, body), { ...limit, name: node.name })
    },
    parallel: (chain, { steps: arms, name, concurrency = arms.length }) =>
      chain.parallel(arms.map(codeOf), { name, concurrency }),
    transaction(chain, node) {
      const options = { ...optionsOf(node), name: node.name }
      if (!node.isVerb) return chain.around(transactions.wrapper(node), (block) => chainOf(block, node.steps), options)
      const build = (block) => chainOf(block.then(transactions.opening(node), { name: 'open' }), node.steps)
      const undoneByDatabase = node.isUndoneByDatabase
      return chain.transaction('db', build, { ...options, begin: transactions.begin(node), undoneByDatabase })
    },
    joined(chain, node) {
      const { begin, first, last } = node.isSavepoint ? transactions.savepoint(node) : transactions.joining(node)
      return chain.transaction('db', (block) => chainOf(block.then(first), node.steps).then(last), {
        name: node.name,
        begin,
        savepoint: node.isSavepoint,
        undoneByDatabase: node.isUndoneByDatabase,
      })
    },
    job(chain, node) {
      const Job = classOf({ kind: 'class', name: `Work${node.id}`, steps: node.steps, handlers: [] })
      if (node.isPutOff) return putOff(chain, node, Job)
      return chain.async(Job, { name: node.name, ...(node.signal ? { continueFrom: node.signal } : { durable: true }) })
    },
    handoff: (chain, node) => chain.handoffTo('partner', { name: node.name, via: waits.handoff(node) }),
    checkpoint: (chain, { name }) => chain.checkpoint({ name }),
    wait(chain, node) {
      const options = { name: node.isRenamed && version === 1 ? `${node.name}$new` : node.name }
      if (node.sleep) return chain.sleep(node.sleep, options)
      if (!node.job) options.provide = { signal: type(), padding: type() }
      const hasDuration = node.patience && node.id % 3 === 0
      if (node.patience) options.timeout = hasDuration ? node.patience : waits.deadline(node)
      if (node.onTimeout) options.onTimeout = codeOf(node.onTimeout)
      if (node.remindsAfter) options.reminder = { after: node.remindsAfter, run: waits.reminder(node) }
      const awaited = world.flow.hasDecoys && !node.job ? { all: [[node.signal, waits.condition(node)]] } : node.signal
      const before = hasDuration ? chain.then(waits.arrival(node), { name: `arrival${node.id}` }) : chain
      return before.waitFor(awaited, options)
    },
  }

  const hasInnerFlow = world.flow.nodes.some(({ callsInner }) => callsInner)
  return { Flow: classOf(world.flow.root, App), Payout: hasInnerFlow ? world.payouts.define(App) : undefined }
}

function withChain(Class, value) {
  return Object.defineProperty(Class, 'perform', { value, enumerable: true, writable: true, configurable: true })
}
