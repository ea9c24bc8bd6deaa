import { Interactor, snapshot, type } from 'ni-flow'

class AddLine extends Interactor.mutate('order', type<{ lines: string[] }>()) {
  perform() {
    this.context.order.lines.push('tea')
    console.log(snapshot(this.context.order))
  }
}

const order = { lines: [] }
const { context } = await AddLine.perform({ order }) // → { lines: [ 'tea' ] }
console.log(order, context.order) // → { lines: [] } { lines: [ 'tea' ] }

const address = { city: 'Leeds' }

class Move extends Interactor.mutate('home', type<{ city: string }>()).receive('billing', type<{ city: string }>()) {
  perform() {
    this.context.home.city = 'York'
  }
}

const moved = await Move.performOrThrow({ home: address, billing: address })
console.log(moved.context.home.city, moved.context.billing.city) // → York Leeds

const DEFAULTS = { retries: 0 }

class Prepare extends Interactor.provide('settings', type<{ retries: number }>()) {
  perform() {
    this.context.settings = DEFAULTS
    this.context.settings.retries++
  }
}

await Prepare.perform()
console.log(DEFAULTS.retries) // → 1
