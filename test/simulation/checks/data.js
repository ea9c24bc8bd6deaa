import { EUROS, keysOf } from '../contracts.js'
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
