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
