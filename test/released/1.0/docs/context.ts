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
