import { setTimeout } from 'node:timers/promises'

/** Takes one run through its plan. Sends each call twice, each until a node accepts it, and returns the replies. */
export async function drive(cluster, plan, shouldHurry, tally) {
  const replies = []
  const insist = async (message) => {
    for (const giveUp = Date.now() + 120_000; Date.now() < giveUp; await setTimeout(200)) {
      const { fault, ...reply } = await cluster.call({ plan, ...message })
      tally(fault ?? reply.delivery ?? message.verb)
      if (!fault) return replies.push({ verb: message.verb, ...reply })
    }
    throw new Error(`No node accepted ${JSON.stringify(message)} for ${plan.uid}`)
  }
  const twice = (message) => Promise.all([insist(message), insist(message)])
  const cancel = () => twice({ verb: 'cancel' })
  const vote = (name) => ({ verb: 'resume', signal: 'vote', payload: { vote: name }, deliveryId: name })
  const calls = {
    start: { verb: 'start' },
    paid: { verb: 'resume', signal: 'paid', payload: { payment: plan.n } },
    first: vote('first'),
    second: vote('second'),
  }
  for (const [name, message] of Object.entries(calls)) {
    if (message.signal === 'vote' && !shouldHurry()) await setTimeout(400)
    const isRace = name === 'second' && plan.fate === 'cancelRacesEnd'
    await Promise.all([twice(message), isRace && setTimeout(plan.n % 100).then(cancel)])
    if (plan.cancelAt === name) await cancel()
  }
  return replies
}
