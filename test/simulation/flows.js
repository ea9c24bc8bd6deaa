import { addExtras } from './extras.js'
import { isPlainStep, nodesOf, REASONS } from './nodes.js'
import { steady } from './steady.js'
import { trim } from './trimmings.js'

/**
 * Where a node stands: the loops, forks, retries and groups with a rollback that enclose it, outermost first, and the
 * job, transaction block and handler that it is in. A `recover` is among the `retries` of its step, and among the
 * `fallbacks` of its `with` step.
 */
const TOP = { depth: 0, loops: [], forks: [], retries: [], fallbacks: [], groups: [], mayPause: true }

/**
 * A random flow as plain data. `save: 'waits'` stores only a flow that can pause, so it gets a checkpoint if need be.
 * One that `isSteady` has no races, and its steps give the same answers each time.
 */
export function randomFlow(random, save, features, isSteady) {
  // Most are small, where a fault is likelier to strike at any given point.
  const most = random.chance(0.04) ? 60 : random.between(3, 10)
  for (;;) {
    const generator = new Generator(random, most, features)
    const flow = generator.flow()
    if (sizeOf(flow.root) > most) continue
    if (save === 'waits') generator.addPause(flow)
    trim(generator, flow)
    if (!isSteady && flow.renamed.length === 0) flow.change = generator.change(flow.root)
    addExtras(generator, flow)
    if (isSteady) steady(flow)
    return Object.assign(flow, { isSteady, nodes: nodesOf(flow.root) })
  }
}

/** How many times its steps run, if nothing goes wrong. */
function sizeOf(root) {
  const steps = nodesOf(root).filter(({ kind, at, role }) => kind === 'step' && !at.handler && !role)
  return steps.reduce((sum, { at }) => sum + at.loops.reduce((count, { rounds }) => count * rounds, 1), 0)
}

class Generator {
  #count = 0

  constructor(random, most, features) {
    this.random = random
    this.features = features
    this.blocks = features.transactions ? ['transaction'] : []
    this.mayRecover = features.recover && random.chance(0.5)
    this.budget = random.between(2, Math.min(most - 1, 12))
    // Each flow leans its own way, so that rare features also meet each other.
    this.leaning = random.pick(['branch', 'loop', 'parallel', 'transaction', 'job', 'wait', 'class', 'step'])
    this.anonymity = random.pick([0, 0, 0.3, 0.9])
    this.mischief = random.pick([0, 0.05, 0.15, 0.3])
  }

  flow() {
    const { random } = this
    const root = { ...this.node('class', TOP), name: 'Order', steps: [] }
    if (this.features.collect && random.chance(0.05)) root.steps.push(this.approvals(TOP), this.step(TOP))
    while (this.budget > 0) root.steps.push(...this.link({ ...TOP, depth: 1 }))
    if (this.mayRecover && random.chance(0.1)) root.steps.push(this.debt(TOP), this.waitFor(TOP, 'ok'))
    if (random.chance(0.25)) root.steps.push(this.step(TOP, { undo: undefined, vice: this.vice(TOP), odds: 0.6 }))
    root.handlers = this.handlers(TOP, 0.6)
    const steps = nodesOf(root).filter(({ kind, at, role }) => kind === 'step' && !at.handler && !role)
    if (steps.length > 0 && random.chance(0.04)) Object.assign(random.pick(steps), { vice: 'kill', odds: 1 })
    if (steps.length > 0 && random.chance(0.1)) this.keepOddValue(random.pick(steps), root)
    return { root, hasReasons: this.mayRecover, padding: random.chance(0.2) ? random.between(200, 2500) : 0 }
  }

  addPause({ root }) {
    if (nodesOf(root).some(({ kind }) => ['wait', 'checkpoint', 'job', 'handoff'].includes(kind))) return
    root.steps.splice(this.random.between(0, root.steps.length), 0, this.node('checkpoint', TOP))
  }

  node(kind, at) {
    const id = ++this.#count
    return { id, kind, at, name: `${kind}${id}` }
  }

  chain(at, most = 3) {
    const steps = []
    const inner = { ...at, depth: at.depth + 1 }
    for (let left = this.random.between(1, most); left > 0; left--) steps.push(...this.link(inner))
    return steps
  }

  /** One link of a chain, or a job and its wait. */
  link(at) {
    const room = this.budget > 0 && at.depth < 4 ? 1 : 0
    const { transactions, jobs, handoffs } = this.features
    const weights = {
      step: 10,
      class: 2.5 * room,
      branch: 2 * room,
      loop: at.loops.length < 2 ? 2 * room : 0,
      parallel: 1.3 * room,
      transaction: at.block || !transactions ? 0 : room,
      job: at.job || at.block || !jobs ? 0 : at.loops.length > 0 ? 6 : 1.5 * room,
      handoff: at.job || at.block || !handoffs ? 0 : 0.8,
      wait: at.mayPause ? 4 : 0,
      recover: this.mayRecover ? 7 * room : 0,
      switch: this.mayRecover ? 3 * room : 0,
    }
    weights[this.leaning] *= 3
    const kind = this.random.weighted(weights)
    const link = this[kind](at)
    if ((kind === 'step' || kind === 'class') && this.random.chance(0.06)) {
      link.option = this.random.pick(['onFailure', 'onCancel'])
      link.otherwise = this.handler(at)
    }
    if (kind === 'step') link.isLink = true
    if (kind === 'class') link.isIsolated = this.random.chance(0.3)
    return [link].flat()
  }

  /** What a verb takes as its step. An arm of `.parallel` takes no options. */
  unit(at, isArm = false) {
    if (this.mayRecover && !isArm && this.random.chance(0.25)) return this.recover(at, ['step', 'class'])
    if (this.random.chance(0.5)) return this.class(at, isArm)
    return this.step(at, isArm ? { form: 'class', attempts: undefined, timeout: undefined, isEager: false } : {})
  }

  step(at, fixed = {}) {
    const { random } = this
    this.budget--
    const step = this.node('step', at)
    step.form = random.chance(this.anonymity) ? random.pick(['anonymous', 'twin']) : random.pick(['function', 'class'])
    step.undo = random.chance(0.65) ? 'works' : undefined
    if (step.undo && !at.block && random.chance(0.06)) step.undo = 'throws'
    step.attempts = random.chance(0.15) ? random.between(2, 3) : undefined
    step.timeout = !at.block && random.chance(0.1) ? 60 : undefined
    // A late refund by reference would take the charge of an enclosing retry's next attempt.
    const isRetried = at.retries.some(({ attempts }) => attempts)
    const mayBeEager = this.features.eager && !at.block && !isRetried && !at.job
    step.isEager = mayBeEager && random.chance(at.retries.length > 0 ? 0.35 : 0.15)
    step.pace = random.weighted({ sync: 3, quick: 10, long: step.timeout ? 0 : 0.5 })
    step.heedsSignal = random.chance(0.5)
    if (step.timeout && random.chance(0.7)) step.vice = 'dawdle'
    else if (at.retries.at(-1)?.kind === 'recover' && random.chance(0.4))
      step.vice = random.chance(0.5) ? 'fail' : this.vice(at)
    else if (at.job && this.mayRecover && random.chance(0.1)) step.vice = 'fail'
    else if (random.chance(step.attempts || isRetried ? 0.4 : 0)) step.vice = 'throw'
    else if (random.chance(at.fallbacks.length > 0 ? 0.25 : this.mischief)) step.vice = this.vice(at)
    step.odds = random.pick([0.3, 0.5, 0.5, 1])
    if (this.mayRecover) step.reason = random.pick([undefined, ...REASONS])
    Object.assign(step, fixed)
    if (step.undo) step.undoer = step
    else step.isEager = false
    return step
  }

  vice(at) {
    const endings = at.job || at.block ? 0 : 1
    const terminate = this.features.terminate ? endings : 0
    return this.random.weighted({ throw: 5, fail: 4, terminate, cancel: endings / 2 })
  }

  /** A step that does only what its role or `fixed` says. */
  quiet(at, fixed) {
    const plain = { undo: undefined, attempts: undefined, timeout: undefined, vice: undefined, isEager: false }
    const step = this.step(at, { ...plain, form: 'function', pace: this.random.pick(['sync', 'quick']), ...fixed })
    this.budget++
    return step
  }

  class(at, isArm = false) {
    const { random } = this
    const node = this.node('class', at)
    node.attempts = !isArm && random.chance(0.25) ? random.between(2, 3) : undefined
    node.timeout = !isArm && !at.block && random.chance(0.06) ? 100 : undefined
    node.undo = random.chance(0.2) ? 'works' : undefined
    node.form = isArm || random.chance(0.5) ? 'class' : 'function'
    const inner = this.inside(node)
    node.steps = this.chain(inner)
    // It is last because a class that fails is taken to have done nothing.
    if (node.undo) node.steps.push(this.quiet(inner, { role: 'covered', undoer: node }))
    node.handlers = this.handlers(inner, at.fallbacks.length > 0 ? 0.4 : 0.12)
    return node
  }

  inside(node) {
    const { at, attempts, timeout, undo } = node
    return {
      ...at,
      retries: attempts ? [...at.retries, node] : at.retries,
      groups: undo ? [...at.groups, node] : at.groups,
      hasTimeout: at.hasTimeout || Boolean(timeout),
      mayPause: at.mayPause && !attempts && !timeout,
    }
  }

  branch(at) {
    const { random } = this
    const node = { ...this.node('branch', at), isFickle: random.chance(0.7) }
    if (random.chance(0.5)) node.steps = this.chain(at, 2)
    else node.body = this.unit(at)
    if (random.chance(0.4)) node.otherwise = this.unit(at, true)
    return node
  }

  /** Its `body` is the step that has the option, and `otherwise` is the `with` step. */
  recover(at, kinds = ['step', 'step', 'class', 'class', 'class', ...(at.block ? [] : this.blocks)]) {
    const { random } = this
    const node = this.node('recover', at)
    if (random.chance(0.5)) node.on = [...REASONS, 'failed', 'Declined', 'Outage'].filter(() => random.chance(0.6))
    const kind = random.pick(kinds)
    const inner = { ...at, retries: [...at.retries, node], mayPause: false }
    // `result.recovered` tells the steps apart by name.
    node.body = kind === 'step' ? this.step(inner, { form: random.pick(['function', 'class']) }) : this[kind](inner)
    node.body.recoveredBy = node
    if (kind === 'class') node.body.isIsolated = random.chance(0.2)
    // A step that goes wrong late leaves something to roll back.
    if (kind === 'class' && !node.body.undo && random.chance(0.6))
      node.body.steps.push(this.quiet(this.inside(node.body), { vice: random.pick(['fail', 'throw']), odds: 0.6 }))
    if (kind === 'class' && random.chance(0.4)) node.body.handlers = this.handlers(this.inside(node.body), 1)
    if (random.chance(0.7))
      node.otherwise = this.unit({ ...at, fallbacks: [...at.fallbacks, node], mayPause: false }, true)
    return node
  }

  /** A recovery whose rollback may well fail, so that the run goes on and owes a refund. */
  debt(at) {
    const node = this.node('recover', at)
    const inner = { ...at, retries: [...at.retries, node], mayPause: false }
    const steps = [this.quiet(inner, { undo: 'throws' }), this.quiet(inner, { vice: 'fail', odds: 1 })]
    node.body = { ...this.node('class', inner), steps, handlers: [], recoveredBy: node }
    return node
  }

  /** Its `steps` are the cases. One with `mayMiss` can answer with a value that none of them has. */
  switch(at) {
    const { random } = this
    const node = { ...this.node('switch', at), isFickle: random.chance(0.7) }
    const inner = { ...at, isInCase: true }
    const block = () => ({ ...this.node('case', inner), steps: this.chain(inner, 2) })
    node.steps = Array.from({ length: random.between(1, 2) }, () =>
      random.chance(0.6) ? block() : this.unit(inner, true),
    )
    if (random.chance(0.5)) node.otherwise = this.unit(inner, true)
    else node.mayMiss = random.chance(0.2)
    return node
  }

  loop(at) {
    const { random } = this
    // A repeat counts its rounds in the context, which rounds that run side by side cannot share.
    const kind = random.chance(0.35) && !at.forks.some(({ node }) => node.kind === 'each') ? 'repeat' : 'each'
    const node = { ...this.node(kind, at), rounds: random.between(2, 3) }
    if (kind === 'repeat') node.isFickle = random.chance(0.5)
    else if (random.chance(0.35)) node.concurrency = random.between(2, 3)
    const inner = { ...at, loops: [...at.loops, node] }
    this.budget--
    node.body = this.unit(node.concurrency ? { ...inner, forks: [...at.forks, { node }], mayPause: false } : inner)
    if (node.body.kind === 'step' && at.loops.length === 0 && random.chance(0.15)) node.rounds = random.between(6, 14)
    return node
  }

  /** A loop with a wait in each round. */
  approvals(at) {
    const node = { ...this.node('each', at), rounds: 2 }
    const inner = { ...at, loops: [node] }
    node.body = { ...this.node('class', inner), form: 'class', steps: [this.wait(inner)], handlers: [] }
    return node
  }

  parallel(at) {
    const node = { ...this.node('parallel', at), concurrency: this.random.pick([undefined, undefined, 2]) }
    const armAt = (arm) => this.unit({ ...at, forks: [...at.forks, { node, arm }], mayPause: false }, true)
    node.steps = Array.from({ length: this.random.between(2, 3) }, (_, arm) => armAt(arm))
    return node
  }

  transaction(at) {
    const { random } = this
    const node = this.node('transaction', at)
    node.attempts = random.chance(0.25) ? 2 : undefined
    node.commitFails = this.features.commits && random.chance(0.3)
    const inner = { ...this.inside(node), block: node, mayPause: false }
    // A second go at the block may take another way through it.
    node.steps = random.chance(0.3) ? [this.branch({ ...inner, depth: at.depth + 1 })] : this.chain(inner)
    return node
  }

  job(at) {
    const { random } = this
    const node = this.node('job', at)
    const inner = { ...at, job: node, mayPause: false }
    node.steps = [...(at.handler ? [] : this.chain(inner, 2)), this.quiet(inner, { role: 'answer' })]
    if (!at.mayPause || random.chance(0.4)) return node
    node.signal = `done${node.id}`
    const between = random.chance(0.3) ? [this.step(at)] : []
    return [node, ...between, this.waitFor(at, node.signal, node)]
  }

  /** To its run it is a job with no steps. */
  handoff(at) {
    const node = this.node('handoff', at)
    node.at = { ...at, job: node }
    return node
  }

  wait(at) {
    const { random } = this
    this.budget--
    const kind = random.weighted({ signal: 5, sleep: 1.5, checkpoint: 3 })
    if (kind === 'signal') return this.waitFor(at, random.pick(['go', 'go', 'ok']))
    const node = kind === 'sleep' ? { ...this.node('wait', at), sleep: random.between(1, 400) } : this.node(kind, at)
    if (random.chance(0.5)) node.witness = this.quiet(at, { role: 'witness', wait: node })
    return node
  }

  waitFor(at, signal, job) {
    const { random } = this
    const node = { ...this.node('wait', at), signal, job }
    if (random.chance(0.4)) node.patience = random.pick([20, 200, 600, 2000])
    if (node.patience && random.chance(0.75)) node.onTimeout = this.quiet(at, { role: 'timeout' })
    node.witness = this.quiet(at, { role: 'witness', wait: node })
    return node
  }

  handlers(at, odds) {
    if (!this.random.chance(odds)) return []
    const kinds = ['Declined', 'Outage', 'rescue', 'failure', 'onCancel'].filter(() => this.random.chance(0.6))
    return kinds.map((on) => ({ on, step: this.handler(at, on === 'failure') }))
  }

  handler(outer, mayBeChain = false) {
    const at = { ...outer, handler: true, mayPause: false }
    // It gives its reason to a failure that has none, which may change what a `recover` further out does.
    if (this.mayRecover && this.random.chance(0.25))
      return this.quiet(at, { vice: 'fail', odds: 1, reason: this.random.pick(REASONS) })
    if (!mayBeChain || at.job || at.block || this.random.chance(0.6)) return this.quiet(at)
    const last =
      this.features.jobs && this.random.chance(0.5) ? this.job(at) : this.quiet(at, { vice: 'fail', odds: 0.5 })
    return { ...this.node('class', at), steps: [this.quiet(at, { undo: 'works' }), last], handlers: [] }
  }

  /** The step writes an `Error`, or a value that cannot be stored, which a later step may take away again. */
  keepOddValue(step, root) {
    const mayKeepSocket = this.features.sockets && !step.at.job && step.at.forks.length === 0
    step.keeps = !mayKeepSocket ? 'error' : this.random.pick(['error', 'socket', 'socket'])
    const index = root.steps.indexOf(step)
    if (step.keeps !== 'socket' || index < 0 || this.random.chance(0.4)) return
    root.steps.splice(index + 1, 0, this.quiet(TOP, { role: 'close', undo: this.random.pick([undefined, 'works']) }))
  }

  /** What a deployment changes: one step, which only that `version` of the flow has, or the name of a wait. */
  change(root) {
    const isBare = ({ kind, onTimeout, remindsAfter }) => kind === 'wait' && !onTimeout && !remindsAfter
    const wait = this.features.refusals && this.random.chance(0.15) && this.random.pick(nodesOf(root).filter(isBare))
    if (wait) return Object.assign(wait, { isRenamed: true })
    if (!this.features.additions) return undefined
    const chains = nodesOf(root).filter(
      ({ kind, steps }) => !['parallel', 'switch'].includes(kind) && steps?.length > 1,
    )
    const step = this.random.pick(chains.flatMap(({ steps }) => steps.filter(isPlainStep)))
    if (step) step.version = this.random.between(0, 1)
    return step
  }
}
