import { Interactor, type } from 'ni-flow'

class FindUser extends Interactor.receive('id', type<number>()).provide('user', type<{ id: number }>()) {
  perform() {
    if (this.context.id < 0) throw new RangeError('is unknown')
    this.context.user = { id: this.context.id }
  }
}

class Trade extends Interactor.receive('buyerId', type<number>()).receive('sellerId', type<number>()) {
  static perform = this.action()
    .branch('refuse', { when: 'isSelfDeal' }, (chain) => chain.fail('One cannot trade alone'))
    .isolate(FindUser, { receive: { id: 'buyerId' }, provide: { user: 'buyer' } })
    .isolate(FindUser, { receive: { id: 'sellerId' }, provide: { user: 'seller' } })
    .then(() => 'T-1', { as: 'reference' })
    .rescueFrom(RangeError, (error, context) => context.errors.add('user', error.message))
    .provide('reference', 'buyer')

  isSelfDeal() {
    return this.context.buyerId === this.context.sellerId
  }
}

const [, reference, buyer] = await Trade.perform({ buyerId: 1, sellerId: 2 })
console.log(reference, buyer) // → T-1 { id: 1 }

const { errors } = await Trade.perform({ buyerId: 1, sellerId: -1 })
console.log(errors.fullMessages) // → [ 'user is unknown' ]
