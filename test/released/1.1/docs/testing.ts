import { Interactor, type } from 'ni-flow'
import { manualClock } from 'ni-flow/testing'

class ChargeCard extends Interactor.provide('chargeId', type<string>()) {
  perform() {
    throw new Error('The gateway is down')
  }
}

class Checkout extends Interactor {
  static perform = this.action(ChargeCard, { retry: { attempts: 3, delay: '1h' } }).rescueFrom(() => {})
}

const faked = await Checkout.perform({}, { replace: [[ChargeCard, (context) => (context.chargeId = 'ch_1')]] })
console.log(faked.context.chargeId) // → ch_1

const clock = manualClock()
const running = Checkout.perform({}, { clock })
await clock.advance('2h')
console.log((await running).status, clock.pending) // → failure 0

import { memoryStore, startWorker } from 'ni-flow/durable'

class Trial extends Interactor.configure({ store: memoryStore(), clock }) {
  static perform = this.action().sleep('3d').then(() => console.log('reminded')).sleep('1d')
}

const worker = startWorker({ flows: [Trial] })
const { uid } = await Trial.perform()
await clock.advance('4d') // → reminded
console.log((await Trial.findRun(uid))?.status) // → success
await worker.stop()
