import { NEVER } from './database.js'

/**
 * The stored flow that a step calls. It pays in the name of that step, so the books hold the outer run to account for the
 * money.
 */
export class Payouts {
  /** By uid, the execution that last called it. */
  callers = new Map()

  constructor(world) {
    this.world = world
  }

  define(App) {
    const { world } = this
    const act = (verb, request) => async (context, flow) => {
      const caller = this.callers.get(flow.uid)
      const { process } = world.scheduler.current
      const execution = { ...caller, process, key: flow.idempotencyKey, at: world.tick(), isInner: true }
      const pause = () => {
        world.faults.atStep(execution)
        return world.scheduler.sleep(world.random.between(1, 12))
      }
      if (process.isDead) await new Promise(() => {})
      process.busy++
      world.tell(execution, `has its inner run ${verb}`)
      await pause()
      request(execution, context)
      await pause()
      process.busy--
    }
    const pay = act('pay', (execution, context) => {
      context.receipt = world.bank.charge(execution)
    })
    const refund = act('refund', (execution, { receipt }) => world.bank.refund(execution, receipt))
    const confirm = act('confirm', () => {})
    return class Payout extends App.configure({ save: 'steps' }) {
      static perform = this.action(pay, { name: 'pay', rollback: refund }).then(confirm, { name: 'confirm' })
    }
  }

  /** Resolves to the receipt. */
  async call(execution, flow) {
    const { process, place, key: uid } = execution
    this.callers.set(uid, execution)
    const signal = place.node.passesSignal ? { signal: flow.signal } : {}
    const { context } = await process.Payout.performOrThrow({}, { uid, store: process.store, ...signal })
    return context.receipt
  }

  /** One that shared its process with a deadly step, or met many faults, may have been given up. */
  retryStuck() {
    const { database, clients } = this.world
    for (const [uid, { place }] of this.callers) {
      const row = database.rows.get(uid)
      if (row?.status !== 'running' || !(row.wakeAt >= NEVER)) continue
      clients.call(place.run, 'retry of an inner run', async (_, options, { Payout }) => {
        await Payout.retryRun(uid, options)
      })
    }
  }

  /** Notes at each place that called one how it has ended. */
  async close(store) {
    const { Payout } = this.world.cluster.serving[0]
    for (const [uid, { place }] of this.callers) {
      const result = await Payout.findRun(uid, { store })
      if (result) place.innerResults = [...(place.innerResults ?? []), result]
    }
  }
}
