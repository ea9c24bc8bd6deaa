import { Interactor, type } from 'ni-flow'

class PriceCart extends Interactor.receive('prices', type<number[]>()).provide('total', type<number>()) {
  perform() {
    this.context.total = this.context.prices.reduce((sum, price) => sum + price, 0)
  }
}

class Checkout extends Interactor.receive('prices', type<number[]>()).provide('total', type<number>()) {
  static perform = this.action()
    .then(PriceCart)
    .branch((_, flow) => flow.fail('Over the limit'), { when: (context) => context.total > 1000 })
}

const [result, total] = await Checkout.perform({ prices: [20, 22] })
console.log(result.status, total) // → success 42

class Forgetful extends Interactor.receive('userId', type<string>()) {
  static perform = this.action().then(PriceCart) // error: This step needs the key `prices`, which the class does not receive and no earlier step provides
}
