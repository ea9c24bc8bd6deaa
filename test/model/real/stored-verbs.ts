import { KEYS, LONG_WAIT, signalsOf, view } from '../scenarios/vocabulary.js'
import { given, SCHEMAS } from './user-code.js'

/** How each verb that needs a store is added to a chain. */
export const STORED_VERBS = {
  waitFor(chain, link, options, { step }) {
    const { key, needs, condition, deadline, onTimeout, reminder } = link
    if (!link.pauses) return chain.then(() => 'signal', { ...options, as: key })
    const [name, ...others] = signalsOf(link)
    const first = condition ? [name, (context) => !context[key].includes('wrong')] : name
    const own = {
      provide: { [key]: link.schema ? SCHEMAS.x : undefined },
      timeout: deadline && 2 * LONG_WAIT,
      onTimeout: onTimeout && step(onTimeout),
      reminder: reminder && { after: LONG_WAIT, run: step(reminder) },
    }
    return chain.waitFor(needs ? { [needs]: [first, ...others] } : first, given({ ...options, ...own }))
  },
  sleep: (chain, { isByDate }, _, { site }) =>
    chain.sleep(isByDate ? () => new Date(site.world.clock.now() + LONG_WAIT) : LONG_WAIT),
  checkpoint: (chain) => chain.checkpoint(),
  handoffTo(chain, link, _, { site }) {
    const send = ({ to, continueFrom, context }) =>
      site.world.logs.background.push(`to ${to}, answer ${continueFrom}: ${view(KEYS, (key) => context[key])}`)
    return chain.handoffTo(`receiver ${link.id}`, given({ via: { send }, continueFrom: link.continueFrom && 'done' }))
  },
  job(chain, link, _, { backgroundStep }) {
    const [signal] = signalsOf(link)
    const options = link.continueFrom ? { continueFrom: signal } : { durable: true }
    return chain.async(link.steps.map(backgroundStep), options).waitFor(signal)
  },
}

/**
 * Does what ends the wait that a run is at, and returns the next result. `send` resumes the run, and `work` lets a worker do what is due.
 * A line in the log marks each thing that should come first, so a run that goes on too early shows.
 */
export async function endWait({ waitingFor: [signal] }, parts, { world, send, work }) {
  async function workLater(time) {
    world.logs.main.push('time passes')
    await world.clock.advance(time)
    return work()
  }

  if (!signal) return workLater(LONG_WAIT)
  const link = parts.find((part) => part.needsStore && signalsOf(part)[0] === signal)
  if (link.verb === 'job') {
    const result = await work()
    return link.continueFrom ? result : send(signal)
  }
  if (link.reminder) await workLater(LONG_WAIT)
  if (link.deadline === 'missed') return workLater(2 * LONG_WAIT)

  const other = signalsOf(link)[1]
  const tooFew = [link.needs === 'all' && [other], link.condition && [signal, { [link.key]: 'wrong' }]]
  for (const delivery of tooFew.filter(Boolean)) {
    await send(...delivery)
    world.logs.main.push('another signal')
  }
  return send(link.needs === 'any' ? other : signal, { [link.key]: 'signal' })
}
