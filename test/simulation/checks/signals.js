import { isOwed } from '../clients.js'
import { placeAround } from './facts.js'
import { pathOf } from './path.js'

/** Promise 10: what a call acknowledged is committed. A signal that was accepted is used, and only once. */
export function checkSignals(run, world, breach) {
  const { result, calls, signals } = run
  for (const { verb, result: given } of calls) {
    if (!given || given.status === result?.status || (result && ['waiting', 'running'].includes(given.status))) continue
    breach('acknowledged and not committed', `${verb} returned ${given.status}, and the run is ${result?.status}`)
  }
  const repeat = signals.find(({ hasId, queued }) => hasId && queued > 1)
  if (repeat) breach('delivery id is forgotten', `${repeat.id} is queued twice`)
  const owed = !run.ending && !result?.stuck && result?.waitingFor?.find((name) => isOwed(run, name))
  if (owed) breach('signal is lost', `the run still waits for ${owed}, which it has accepted`)
  if (result?.status !== 'success') return

  const witnesses = pathOf(run, world).filter(({ node }) => node.wait?.signal && !node.wait.job)
  const used = witnesses.map(({ name }) => result.context[name]?.signal)
  const twice = used.find((id, index) => id && used.indexOf(id) !== index)
  if (twice) breach('signal is used twice', `two waits got ${twice}`)
  for (const [index, witness] of witnesses.entries()) {
    const { wait } = witness.node
    const got = signals.find(({ id }) => id === used[index])
    if (!got && !(wait.onTimeout && result.context[placeAround(witness, wait.onTimeout).name])) {
      breach('wait passes by itself', `${wait.name} got no signal and did not time out`)
    }
    const passedOver = signals.find(
      ({ id, name, delivery, answeredAt }) =>
        name === wait.signal &&
        (delivery === 'applied' || delivery === 'queued') &&
        !used.slice(0, index + 1).includes(id) &&
        answeredAt < got?.sentAt,
    )
    if (passedOver) breach('signal is lost', `${passedOver.id} was accepted before the signal that ${wait.name} got`)
  }
}
