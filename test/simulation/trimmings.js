import { isPlainStep, nodesOf, nodesOutsideIsolates } from './nodes.js'

/** Adds to a flow that has its shape the features that only change what its nodes do. */
export function trim(generator, flow) {
  const { random, features } = generator
  const open = nodesOutsideIsolates(flow.root)
  const some = (nodes, odds) => nodes.filter(() => random.chance(odds))
  const ofKind = (nodes, kind) => nodes.filter((node) => node.kind === kind)

  const loops = ofKind(open, 'each').filter(({ at }) => at.loops.length === 0 && !at.job)
  if (features.collect) for (const loop of some(loops, 0.8)) collectIn(loop, generator)
  if (features.contracts) for (const node of some(ofKind(open, 'class'), 0.2)) declareInputs(node, flow, random)

  const all = nodesOf(flow.root)
  const waits = ofKind(all, 'wait').filter(({ signal }) => signal)
  if (features.reminders) for (const wait of some(waits, 0.3)) wait.remindsAfter = random.pick([5, 50, 300])
  flow.hasDecoys = features.conditions && waits.length > 0 && random.chance(0.2)
  // Such a wait is often busy when its deadline comes.
  for (const wait of some(waits, 0.5)) if (wait.remindsAfter || flow.hasDecoys) wait.patience ??= 600

  const steps = all.filter(isPlainStep)
  if (features.outputs && random.chance(0.08)) breakOutput(random.pick(steps.filter(canDeclare)), random)
  if (features.inner && random.chance(0.12)) callInnerFlow(random.pick(steps.filter(canCall)), random)
  flow.hasCustomer = features.codecs && random.chance(0.15)

  flow.renamed = features.renames && random.chance(0.25) ? some(steps.filter(canBeRenamed), 0.7) : []
  for (const step of flow.renamed) step.becomes = random.pick(['function', 'class', 'method', 'retried rollback'])
}

/** One step of each round gives the loop what it collects. It may also add 1 to a key that all rounds share. */
function collectIn(loop, generator) {
  const { random } = generator
  const body = loop.body.kind === 'recover' ? loop.body.body : loop.body
  if (body.isIsolated || body.keeps) return
  if (body.kind === 'class' && !body.undo) {
    const inner = generator.inside(body)
    if (inner.mayPause && random.chance(0.5)) body.steps.push(generator.wait(inner))
    body.steps.push(generator.quiet(inner, { role: 'giver' }))
  }
  loop.giver = body.kind === 'step' ? body : body.steps.at(-1)
  loop.giver.givesTo = loop
  if (!random.chance(0.4)) return
  loop.tally = random.pick(['param', 'missing key', 'default'])
  if (loop.tally === 'default') declare(loop.giver)
}

/** The class gets a `ticket` with a default that differs each time, and a `price` that its contract turns into cents. */
function declareInputs(node, { root }, random) {
  if (node === root && root.handlers.length > 0) return
  node.hasInputs = true
  node.isRefused = node !== root && !node.at.handler && random.chance(0.1)
  const inside = [...node.steps, ...node.handlers.map(({ step }) => step)].flatMap(nodesOutsideIsolates)
  for (const step of inside) if (step.kind === 'step') step.inputsOf = node
}

const canDeclare = ({ givesTo, at }) => !givesTo && !at.job

/** It becomes a class that declares the keys which it uses. */
function declare(step) {
  Object.assign(step, { form: 'class', isDeclared: true, isEager: false })
}

function breakOutput(step, random) {
  if (!step) return
  declare(step)
  Object.assign(step, { vice: 'break its contract', odds: random.pick([0.5, 1]) })
}

const canCall = ({ at, timeout, isDeclared }) => !at.block && !at.hasTimeout && !timeout && !isDeclared

function callInnerFlow(step, random) {
  if (!step) return
  Object.assign(step, { callsInner: true, undo: step.undo ?? 'works', undoer: step, isEager: false })
  // An inner run that a failed arm has cancelled would stay so for the next attempt, which has the same key.
  step.passesSignal = step.at.forks.length === 0 && random.chance(0.6)
}

/** Only a step of a chain can have a `name`. */
const canBeRenamed = ({ form, isLink }) => form === 'function' && isLink
