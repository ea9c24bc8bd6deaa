import { EUROS, keysOf } from '../contracts.js'
import { nodesOf } from '../nodes.js'
import { placeOf } from '../places.js'
import { placeAround, stepsAt } from './facts.js'

/** A loop collects what each round gave, once and in order, and no round's update of a shared key is lost. */
export function checkCollected(run, world, breach) {
  const { status, context } = run.result
  for (const loop of status === 'success' ? world.flow.nodes.filter(({ giver }) => giver) : []) {
    const names = Array.from({ length: loop.rounds }, (_, round) => placeOf(run, loop.giver, [round]).name)
    const expected = names.map((name) => (context[name] ? name : undefined))
    const count = expected.filter(Boolean).length
    const gifts = context[keysOf.gifts(loop)]
    const tally = context[keysOf.tally(loop)] ?? 0
    if ((gifts || count > 0) && gifts?.join() !== expected.join())
      breach('collected list is wrong', `${loop.name} has [${gifts}], not [${expected}]`)
    if (loop.tally && tally !== count)
      breach('update is lost', `${count} rounds of ${loop.name} added 1, and the sum is ${tally}`)
  }
}

/** An input is parsed once, and a default keeps its value for as long as what was done with it counts. */
export function checkInputs(run, world, breach) {
  const tickets = new Map()
  for (const place of run.places.values()) {
    const { inputsOf, at } = place.node
    if (!inputsOf) continue
    const wrong = stepsAt(place).find(({ inputs }) => inputs.price !== EUROS * 100)
    if (wrong) breach('input is not as parsed', `${place.name} sees the price ${wrong.inputs.price}`)

    const isSavedOnce = world.save === 'steps' && inputsOf.at.retries.length === 0 && !inputsOf.attempts
    const isEnteredOnce = isSavedOnce && !inputsOf.at.job && !inputsOf.at.block && !at.handler
    const seen = isEnteredOnce ? stepsAt(place).flatMap(({ isLeased, inputs }) => (isLeased ? [inputs] : [])) : []
    const kept = run.result?.status === 'success' && !at.job && run.result.context[place.name]
    const owner = placeAround(place, inputsOf)
    for (const { ticket } of kept ? [...seen, kept] : seen) {
      if (!tickets.has(owner)) tickets.set(owner, ticket)
      if (ticket === undefined || ticket !== tickets.get(owner))
        breach('default changes', `${place.name} sees the ticket ${ticket}, after ${tickets.get(owner)}`)
    }
  }
}

/** `output` is parsed once, for a caller and for whoever finds the run later. */
export function checkOutput(run, world, breach) {
  if (!world.flow.root.bill) return
  for (const { status, output } of [run.result, ...run.calls.flatMap(({ result }) => result ?? [])]) {
    const expected = status === 'success' ? { bill: EUROS * 100 } : undefined
    if (JSON.stringify(output) !== JSON.stringify(expected))
      breach('output is wrong', `it is ${JSON.stringify(output)}, in a result that is ${status}`)
  }
}

/** A step's `params` reach all that is in it and nothing else, and keep their value while what was done with it counts. */
export function checkParams(run, _, breach) {
  const context = run.result?.status === 'success' ? run.result.context : {}
  const leak = Object.keys(run.result?.context ?? {}).find((key) => key.startsWith('param'))
  if (leak) breach('param comes out', `the context has ${leak}`)
  const kept = new Map()
  for (const place of run.places.values()) {
    const { paramsFrom, owner, at } = place.node
    if (owner) checkAskedOnce(place, owner, breach)
    if (!paramsFrom) continue
    const blind = place.executions.find(({ param }) => param === undefined)
    if (blind) breach('param is lost', `the ${blind.role} of ${place.name} does not see it`)
    const source = placeAround(place, paramsFrom)
    const param = !at.job && context[place.name]?.param
    if (param && param !== (kept.get(source) ?? param))
      breach('param changes', `${place.name} was done with ${param}, after ${kept.get(source)}`)
    if (param) kept.set(source, param)
  }
}

/** A loop's list lasts across its waits. An isolated item sees nothing that another has written. */
export function checkItems(run, _, breach) {
  for (const place of run.places.values()) {
    const { node, rounds } = place
    if (node.itemsFrom) checkAskedOnce(place, node, breach)
    const round = node.leavesMark && rounds[node.at.isolatedLoop.at.loops.length]
    const other = stepsAt(place).find(({ mark }) => mark !== undefined && mark !== round)
    if (other) breach('item is not isolated', `${place.name} sees what item ${other.mark} wrote`)
  }
  const leak = Object.keys(run.result?.context ?? {}).find((key) => key.startsWith('mark'))
  if (leak) breach('item is not isolated', `the context has ${leak}`)
}

/** The function at a place is not asked again once the run has gone on from a wait inside the node that it is for. */
function checkAskedOnce({ run, rounds, executions, name }, node, breach) {
  const inside = nodesOf(node)
  const isInside = (place) => inside.includes(place.node) && rounds.every((round, at) => place.rounds[at] === round)
  const witness = run.executions.find(({ done, isLeased, place }) => done && isLeased && isInside(place))
  if (executions.some(({ at, isLeased }) => isLeased && at > witness?.at))
    breach('answer is lost at a wait', `${name} is asked again, after ${witness.place.name}`)
}
