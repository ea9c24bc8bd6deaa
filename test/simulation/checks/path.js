import { isListed, placeOf } from '../places.js'
import { recoveryAt, stepsAt } from './facts.js'

/**
 * The places that a run which succeeded has passed, in order, going by the last answer of each condition and by
 * `result.recovered`.
 */
export function pathOf(run, world) {
  const answerAt = (node, rounds) => placeOf(run, node, rounds).executions.findLast(({ isLeased }) => isLeased)?.answer
  const walk = (node, rounds) => {
    const all = (nodes) => nodes.filter(Boolean).flatMap((one) => walk(one, rounds))
    if (node.kind === 'step' || node.kind === 'job') return [placeOf(run, node, rounds)]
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
    role === 'timeout' || (version !== undefined && (world.hasDeployed || version === 1))
  const missing = path.find(({ node, name }) => !isOptional(node) && !context[name])
  if (missing) return breach('step is skipped', `the run is a success without ${missing.name}`)
  const stray = [...run.places.values()].find(
    (place) => context[place.name] && !place.node.at.job && !path.includes(place),
  )
  if (stray) return breach('write of an unreached step', `the context has what ${stray.name} wrote`)
  // A step that could not be saved runs again. If it is recovered then, a later step's saved list still has its entry.
  const isRepeated = (place) => place.node.keeps === 'socket' && stepsAt(place).length > 1
  if (world.save === 'steps' && run.result.recovered.length > 0 && [...run.places.values()].some(isRepeated)) return
  // The saved writes of later steps replace the list that an added step has pushed to.
  const isCompared = (name) => !world.hasDeployed || run.places.get(name).node.version === undefined
  const written = path.filter(({ node, name }) => isListed(node) && context[name])
  const expected = written.map(({ name }) => name).filter(isCompared)
  const list = context.list.map((entry) => entry.split(' ')[0]).filter(isCompared)
  if (list.join() !== expected.join())
    breach('list is wrong', `it holds ${list.join(', ')}, not ${expected.join(', ')}`)
}
