// The flow of the soak. Each charge leaves its entry's id in the context, under the name of its purpose.
import { setTimeout } from 'node:timers/promises'
import { Interactor } from 'ni-flow'

/** What the steps throw on purpose. */
class Refusal extends Error {
  code = 'refused'
}

const named = (name, Class) => Object.defineProperty(Class, 'name', { value: name })
const has = (extra) => (context) => context.plan.extra === extra

/** It takes a while after the money has moved, so that faults fall there too. */
async function book({ plan }, flow, kind, purpose, details) {
  const { id, isNew } = await flow.env.bank.book(flow, kind, purpose, details)
  if (isNew && plan.diesAt === `${kind} ${purpose}`) process.kill(process.pid, 'SIGKILL')
  await setTimeout(10)
  return id
}

function charge(name) {
  const purposeIn = (context) => (name === 'item' ? `item[${context.item}]` : name)
  class Charge extends Interactor {
    async perform() {
      const purpose = purposeIn(this.context)
      this.context[purpose] = await book(this.context, this.flow, 'charge', purpose)
    }

    async rollback() {
      const purpose = purposeIn(this.context)
      const id = this.context[purpose]
      if (purpose === 'fee' && this.context.plan.fate === 'refundThrows') throw new Refusal(`No refund of ${id}`)
      await book(this.context, this.flow, 'refund', purpose, { charge: id })
    }
  }
  return named(name, Charge)
}

/**
 * Stands first after a wait. It shows the bank the trail that the wait saved, and adds a stamp that differs each time
 * the step runs. So a wait that is passed twice leaves two trails that disagree, even if the end looks right.
 */
const stamp = (name) => async (context, flow) => {
  await flow.env.bank.note(flow, name, [...context.trail])
  await setTimeout(10)
  context.trail.push(`${name} ${crypto.randomUUID()}`)
}

async function ship(context, flow) {
  const { fate, save } = context.plan
  if (fate === 'shipThrows') throw new Refusal('The carrier is down')
  if (fate === 'refundThrows') return flow.fail('No such address')
  if (fate === 'shipFailsOnce' && (await flow.env.bank.isFirst(flow.uid, 'ship'))) return flow.fail('No van')
  // The last stamp has no wait after it, so only `save: 'steps'` promises that it stands.
  context.ship = await book(context, flow, 'charge', 'ship', { trail: save === 'steps' ? [...context.trail] : null })
}

async function throwOnce(_, flow) {
  if (await flow.env.bank.isFirst(flow.uid, 'throw')) throw new Refusal('Try again')
}

class Invoice extends Interactor {
  static perform = this.action(charge('fee'))
    .branch(throwOnce, { when: has('jobRetry') })
    .branch('refuse', { when: (context) => context.plan.fate === 'jobFails' }, (chain) => chain.fail('No tax number'))
    .then((context) => context.plan.n, { as: 'invoice' })
}

class Handle extends Interactor {
  static perform = this.action(charge('handling')).then(throwOnce)
}

class Vote extends Interactor {
  static perform = this.action()
    .waitFor('vote', { provide: { vote: undefined } })
    .then(stamp('vote'))
    .then((context) => context.votes.push(context.vote))
}

/** Its answer changes, so a second pass does not reach what the first one charged. */
const isOffered = (context, flow) => has('branch')(context) && flow.env.bank.isFirst(flow.uid, 'offer')

export function orderFlow(settings) {
  return class Order extends Interactor.configure(settings) {
    static uniqueId = `order-${settings.save}`
    static perform = this.action(charge('deposit'))
      .then(stamp('start'))
      .sleep((context) => new Date(Date.now() + ((context.plan.n * 37) % 300)))
      .then(stamp('sleep'))
      .async(Invoice, { continueFrom: 'invoiced' })
      .waitFor({ all: ['paid', 'invoiced'] }, { provide: { payment: undefined, invoice: undefined, fee: undefined } })
      .then(stamp('paid'))
      .branch('offer', { when: isOffered }, (chain) => chain.then(charge('insurance')).then(charge('tip')))
      .branch('loop', { when: has('loop') }, (chain) => chain.each('items', charge('item')))
      .branch('arms', { when: has('arms') }, (chain) => chain.parallel([charge('left'), charge('right')]))
      .branch('retry', { when: has('retry') }, (chain) => chain.then(Handle, { retry: 2 }))
      .waitFor('never', { timeout: 200, onTimeout: stamp('timeout') })
      .repeat(Vote, { times: 2 })
      .then((context, flow) => book(context, flow, 'charge', 'hold'), {
        name: 'hold',
        as: 'hold',
        rollbackOn: 'start',
        rollback: (context, flow) => book(context, flow, 'refund', 'hold'),
      })
      .then(ship, { rollback: (context, flow) => book(context, flow, 'refund', 'ship', { charge: context.ship }) })
  }
}
