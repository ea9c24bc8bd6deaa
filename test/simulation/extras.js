import { childrenOf, isPlainStep, nodesOf, nodesOutsideIsolates } from './nodes.js'
import { addPutOffs } from './put-offs.js'
import { hashOf, Random } from './random.js'

/** By feature: the odds that a flow has it, and what adds it. */
const EXTRAS = {
  afterSuccess: [0.35, addPutOffs],
  transactionVerb: [0.6, useTransactionVerb],
  savepoints: [0.5, makeSavepoints],
  undoneByDatabase: [0.5, leaveToDatabase],
  isolatedLoops: [0.4, isolateLoops],
  itemFunctions: [0.4, askForItems],
  params: [0.25, giveParams],
  whenMissing: [0.3, findOrCreate],
  parent: [0.15, makeCalls],
  provides: [0.4, provideBill],
}

export const EXTRA_FEATURES = Object.keys(EXTRAS)

/** Each of these has draws of its own, so a flow that gets none of them has the schedule that it has without them. */
export function addExtras(generator, flow) {
  const seed = generator.random.next()
  for (const [feature, [odds, add]] of Object.entries(EXTRAS)) {
    generator.random = new Random(hashOf(`${feature} ${seed}`))
    if (generator.features[feature] && generator.random.chance(odds)) add(generator, flow)
  }
}

const ofKind = (root, kind) => nodesOf(root).filter((node) => node.kind === kind)

/** Each `.around` becomes a `.transaction`, and some of the links in it get one of their own, which joins it. */
function useTransactionVerb(generator, flow) {
  for (const block of ofKind(flow.root, 'transaction')) {
    block.isVerb = true
    flow.hasDatabase = true
    for (const { steps } of nodesOf(block).filter(isChain)) {
      const index = generator.random.between(0, steps.length - 1)
      const link = steps[index]
      const mayJoin = link.at.block === block && !link.role && link.version === undefined && !link.at.handler
      if (!mayJoin || generator.random.chance(0.5)) continue
      steps[index] = { ...generator.node('joined', link.at), steps: [link] }
    }
  }
}

/** One in an arm or a concurrent item of its transaction would be refused. */
function makeSavepoints({ random }, { root }) {
  for (const block of ofKind(root, 'joined')) {
    const isInTurn = block.at.forks.length === block.at.block.at.forks.length
    block.isSavepoint = isInTurn && random.chance(0.7)
  }
}

/** Any block may promise this, since the steps in a transaction change only its ledger. */
function leaveToDatabase({ random }, { root }) {
  for (const block of nodesOf(root).filter(({ kind, isVerb }) => isVerb || kind === 'joined')) {
    block.isUndoneByDatabase = random.chance(0.7)
    if (block.isUndoneByDatabase) for (const node of nodesOf(block)) node.changesOnlyDatabase = true
  }
}

const isChain = ({ kind, steps }) => steps && kind !== 'parallel' && kind !== 'switch'

/** What the items write comes out by `collect`, after the loop. So none may share a key, or end the run and keep its work. */
function isolateLoops({ random }, { root }) {
  for (const loop of ofKind(root, 'each')) {
    if (loop.tally || nodesOf(loop).some(({ vice }) => vice === 'terminate') || random.chance(0.2)) continue
    loop.hasIsolatedItems = true
    for (const node of nodesOf(loop.body)) {
      node.at = { ...node.at, isolatedLoop: loop }
      // It also writes a key that is not collected. Arms and jobs could not share that.
      node.leavesMark = node.at.forks.length === loop.body.at.forks.length && !node.at.job && !node.isDeclared
    }
  }
}

function askForItems({ random }, { root }) {
  for (const loop of ofKind(root, 'each')) loop.itemsFrom = random.pick(['function', 'async function', 'generator'])
}

/** The function gives another value each time. The steps that can see it note what they get. */
function giveParams(generator, { root }) {
  const { random } = generator
  const withOptions = nodesOf(root).flatMap((node) => (isChain(node) ? node.steps : (node.body ?? [])))
  for (const node of withOptions) {
    const { kind, isDeclared, hasInputs, isIsolated, at, version } = node
    const canTake = (kind === 'step' || kind === 'class') && !isDeclared && !hasInputs && !isIsolated && !at.handler
    if (!canTake || !random.chance(kind === 'class' ? 0.7 : 0.15)) continue
    node.params = { ...generator.node('params', at), version, isAsync: random.chance(0.5), owner: node }
    const fallback = node.recoveredBy?.otherwise
    const inside = [node, ...(fallback ? [fallback] : [])].flatMap(nodesOutsideIsolates)
    for (const step of inside.filter((one) => one.kind === 'step' && !one.isDeclared && one !== node.otherwise))
      step.paramsFrom = node.params
  }
}

/** A step before the branch finds the key or does not. The first steps in the branch fill it. */
function findOrCreate(_, { root }) {
  for (const branch of ofKind(root, 'branch')) {
    // Items that run side by side may not each fill one key.
    if (branch.at.forks.some(({ node }) => node.kind === 'each')) continue
    branch.isWhenMissing = true
    const inside = childrenOf({ ...branch, otherwise: undefined }).flatMap(nodesOutsideIsolates)
    const isInTurn = ({ at }) => at.forks.length === branch.at.forks.length
    const filler = inside.find((one) => one.kind === 'step' && !one.isDeclared && isInTurn(one))
    if (filler) filler.fills = branch
  }
}

function makeCalls({ random }, { root }) {
  for (const step of nodesOf(root).filter(isPlainStep)) step.makesCalls = random.chance(0.5)
}

/** The root provides a `bill`, which its schema turns into cents. A class inside may have done that already. */
function provideBill({ random }, flow) {
  const { root } = flow
  // Its chain moves to a second class, whose handlers a pass that is cancelled at the start does not come to.
  if (root.hasInputs || root.handlers.length > 0) return
  root.bill = { index: random.between(0, root.steps.length), isParsedInside: random.chance(0.5) }
}
