import { childrenOf, nodesOf } from './nodes.js'

/**
 * Adds steps of `.afterSuccess` to a flow. Each is a node of the kind `job`, since a stored run makes a job of it, and all
 * that is promised of a job's keys, leases, rollbacks and failures holds for it too.
 */
export function addPutOffs(generator, flow) {
  const { random } = generator
  const chains = chainsOf(flow.root)
  for (let left = random.pick([1, 2, 2, 3, 4]); left > 0; left--) {
    const { chain, isolate } = random.pick(chains)
    const { steps } = chain
    const at = { ...steps[0].at, job: undefined }
    const last = steps.at(-1).role === 'covered' ? steps.length - 1 : steps.length
    steps.splice(random.between(0, last), 0, putOff(generator, at, isolate))
  }
  if (flow.change?.kind === 'step' && random.chance(0.4)) deployPutOff(flow, random)
}

/** The deployment adds or removes one of them, and no longer the step that it had. */
function deployPutOff(flow, random) {
  const node = random.pick(nodesOf(flow.root).filter(({ isPutOff, at }) => isPutOff && !at.job))
  node.version = flow.change.version
  flow.change.version = undefined
  flow.change = node
}

/** The chains that may have one, each with the nearest isolated class around it. */
function chainsOf(node, outerIsolate) {
  if (node.at.job || node.kind === 'job' || node.at.handler) return []
  const isolate = node.isIsolated ? node : outerIsolate
  const isChain = node.steps && node.kind !== 'parallel' && node.kind !== 'switch'
  return [...(isChain ? [{ chain: node, isolate }] : []), ...childrenOf(node).flatMap((one) => chainsOf(one, isolate))]
}

/** When it runs, the attempts, arms and blocks around its place are over. */
function putOff(generator, at, isolate) {
  const { random } = generator
  const node = { ...generator.node('job', at), isPutOff: true, isolate }
  node.attempts = random.chance(0.15) ? 2 : undefined
  const retries = node.attempts ? [node] : []
  const inner = { depth: 3, loops: at.loops, forks: [], retries, fallbacks: [], groups: [], job: node, mayPause: false }
  generator.budget = random.chance(0.2) ? 2 : 0
  node.steps = random.chance(0.6) ? generator.chain({ ...inner, depth: 2 }, 2) : []
  if (random.chance(0.2)) node.steps.push(generator.quiet(inner, { vice: random.pick(['fail', 'throw']), odds: 0.6 }))
  else if (random.chance(0.02)) node.steps.push(generator.quiet(inner, { vice: 'kill', odds: 1 }))
  if (random.chance(0.25)) node.steps.splice(random.between(0, node.steps.length), 0, putOff(generator, inner, isolate))
  node.steps.push(generator.quiet(inner, { role: 'answer', pace: random.weighted({ sync: 3, quick: 6, long: 1 }) }))
  return node
}
