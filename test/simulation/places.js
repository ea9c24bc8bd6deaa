import { nodesOf } from './nodes.js'

/** The key under which a loop keeps its round in the context. */
export const roundKey = (loop) => `round${loop.id}`

/** Also the context key under which a step leaves its receipt. */
export const placeName = (node, rounds) => node.name + rounds.map((round) => `[${round}]`).join('')

/** A node in one round of its loops, in one run. There is one object for each, so places compare with `===`. */
export function placeOf(run, node, rounds) {
  const own = rounds.slice(0, node.at.loops.length + (node.kind === 'repeat' ? 1 : 0))
  const name = placeName(node, own)
  if (!run.places.has(name)) run.places.set(name, { run, node, rounds: own, name, executions: [] })
  return run.places.get(name)
}

export function roundsIn(context, node) {
  return node.at.loops.map((loop) => context[roundKey(loop)])
}

/** The name of every place of the steps under a node. */
export function placeNamesUnder(top) {
  const widen = (lists, { rounds }) =>
    lists.flatMap((list) => Array.from({ length: rounds }, (_, one) => [...list, one]))
  return nodesOf(top)
    .filter(({ kind }) => kind === 'step')
    .flatMap((step) => step.at.loops.reduce(widen, [[]]).map((rounds) => placeName(step, rounds)))
}

/** Whether two places are in different arms of a `.parallel`, or in different rounds of a concurrent loop. */
export function areSideBySide(one, other) {
  return one.node.at.forks.some(({ node, arm }, index) => {
    const theirs = other.node.at.forks[index]
    const depth = node.at.loops.length
    if (theirs?.node !== node || one.rounds.slice(0, depth).some((round, at) => round !== other.rounds[at]))
      return false
    return arm === undefined ? one.rounds[depth] !== other.rounds[depth] : arm !== theirs.arm
  })
}

/** Whether the step adds itself to the context's growing list, which only steps that run in turn can share. */
export function isListed({ at }) {
  return at.forks.length === 0 && !at.job && !at.handler && !at.isolatedLoop
}
