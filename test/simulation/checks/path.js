import { isListed, placeOf } from '../places.js'
import { doubtsOf, isAddedOrRemoved, isOwnedUp, isPathOf, recoveryAt, rollbacksAt, stepsAt } from './facts.js'

/**
 * The places that a run which succeeded has passed, in order, going by the last answer of each condition and by
 * `result.recovered`.
 */
export function pathOf(run, world) {
  const answerAt = (node, rounds) => placeOf(run, node, rounds).executions.findLast(({ isLeased }) => isLeased)?.answer
  const walk = (node, rounds) => {
    const all = (nodes) => nodes.filter(Boolean).flatMap((one) => walk(one, rounds))
    if (['step', 'job', 'handoff'].includes(node.kind)) return [placeOf(run, node, rounds)]
    if (node.kind === 'branch') return all(answerAt(node, rounds) ? (node.steps ?? [node.body]) : [node.otherwise])
    if (node.kind === 'switch')
      return all([node.steps.find(({ name }) => name === answerAt(node, rounds)) ?? node.otherwise])
    if (node.kind === 'recover') {
      const place = placeOf(run, node, rounds)
      return [place, ...all([recoveryAt(place) ? node.otherwise : node.body])]
    }
    if (!node.rounds) return all(node.steps ?? [node.onTimeout, node.witness])
    const places = []
    for (let round = 0; round < node.rounds; round++) {
      places.push(...walk(node.body, [...rounds, round]))
      if (node.isFickle && answerAt(node, [...rounds, round])) break
    }
    return places
  }
  return walk(world.flow.root, [])
}

/** The context of a success holds the writes of each step on its path, once and in order, and of no other. */
export function checkPath(run, world, breach) {
  const { status, context } = run.result
  if (status !== 'success') return
  const path = pathOf(run, world).filter(({ node }) => node.kind === 'step')
  const isOptional = ({ version, role }) =>
    role === 'timeout' || (version !== undefined && (world.hasChangedSteps || version === 1))
  const missing = path.find(({ node, name }) => !isOptional(node) && !context[name])
  if (missing) return breach('step is skipped', `the run is a success without ${missing.name}`)
  const stray = [...run.places.values()].find(
    (place) => context[place.name] && !place.node.at.job && !path.includes(place),
  )
  if (stray) return breach('write of an unreached step', `the context has what ${stray.name} wrote`)
  const written = path.filter(({ node, name }) => isListed(node) && context[name]).map(({ name }) => name)
  const entries = context.list.map((entry) => entry.split(' ')[0])
  const isOverwritten = (name) => !entries.includes(name) && isAddedOrRemoved(run.places.get(name), world)
  const isInDoubt = (name) => doubtsOf(run).some((doubt) => isPathOf(doubt, run.places.get(name)))
  const expected = written.filter((name) => !(isOverwritten(name) && isInDoubt(name)))
  const list = entries.filter((name) => context[name] || !isRemovedSince(run.places.get(name), world))
  if (list.join() !== expected.join())
    breach(`list is wrong${occasionOf(run, world)}`, `it holds ${list.join(', ')}, not ${expected.join(', ')}`)
}

/**
 * It did run, and a finished step that was built on it has kept its entry. That is true to the facts if the step has
 * nothing to take back, or if the run has listed it for a person.
 */
function isRemovedSince(place, world) {
  if (!isAddedOrRemoved(place, world)) return false
  const wasListed = (step) => isOwnedUp(step, world) || rollbacksAt(place).some(({ lease }) => lease?.isRedo)
  return stepsAt(place).some((step) => step.outcome === 'finished' && (!place.node.undoer || wasListed(step)))
}

/** Only for the name of the breach, so that a hunt can tell the causes apart. */
function occasionOf(run, world) {
  const isRepeated = (place) => place.node.keeps === 'socket' && stepsAt(place).length > 1
  if (world.hasChangedSteps) return ' after a deployment'
  return [...run.places.values()].some(isRepeated) ? ' after an unsaved step' : ''
}
