import { Interactor, type } from 'ni-flow'
import { exact } from './exact.js'

const App = Interactor.configure({ env: { rate: 2 } })
export class Price extends Interactor.receive('cart', type<number[]>()).provide('total', type<number>()) { perform() { return 'priced' as const } }
export class Charge extends Interactor.receive('total', type<number>()).provide('chargeId', type<string>()) {
  static refund = this.action()
  perform() {}
}
export class Label extends Interactor.receive('total', type<string>()) { perform() {} }
export class Note extends Interactor.receive('total', type<number | undefined>()) { perform() {} }
export class Guess extends Interactor.provide('total', type<number>()) { perform() {} }
export class Spell extends Interactor.provide('total', type<string>()) { perform() {} }
export class Find extends Interactor.receive('id', type<number>()).provide('user', type<{ name: string }>()) { perform() {} }
export class GatewayError extends Error { declined = true }
const Cart = App.receive('cart', type<number[]>())

export class Checkout extends Cart.provide('chargeId', type<string>()).provide('total', type<number>()) {
  static perform = this.action(Price)
    .then((context, flow) => {
      exact<readonly number[]>()(context.cart)
      exact<number>()(context.total)
      exact<number>()(flow.env.rate)
      context.other // error: 'other' does not exist
    })
    .then('count', { as: 'count' })
    .then(async () => new Date(), { as: 'at', onFailure: (context) => exact<string | undefined>()(context.chargeId) })
    .then(Price, { as: 'word' })
    .branch(Note, { when: (context) => context.total > 1 })
    .then(Charge, { name: 'charge', onCancel: 'count' })
    .then(Charge.refund)
    .then(Charge, { action: 'refund' })
    .failureOf('charge', Note)
    .rescueFrom(GatewayError, (error, context) => { exact<GatewayError>()(error); exact<number | undefined>()(context.total) })
    .rescueFrom(GatewayError, RangeError, (error) => exact<GatewayError | RangeError>()(error))
    .rescueFrom((error) => exact<unknown>()(error))
    .rescueFrom(TypeError, 'count')
    .failure((context, flow) => { exact<string | undefined>()(context.chargeId); exact<number>()(flow.env.rate) })
  count() { return this.context.cart.length }
}
const [checkout, chargeId, total] = await Checkout.performOrThrow({ cart: [] })
exact<string>()(chargeId)
exact<number>()(total)
exact<number>()(checkout.context.count)
exact<Date>()(checkout.context.at)
exact<'priced'>()(checkout.context.word)
Checkout.perform({}) // error: 'cart' is missing

export class Mistakes extends Cart {
  static missing = this.action()
    .then(Charge) // error: This step needs the key `total`, which the class does not receive and no earlier step provides
    .then(Price)
  static first = this.action(Charge) // error: needs the key `total`
  static mistyped = this.action()
    .then(Price)
    .then(Label) // error: This step needs the key `total` with another type than it has here
  static optional = this.action()
    .branch(Price, { when: () => true })
    .then(Note)
    .then(Charge) // error: This step needs the key `total`, which only a branch provides, so it may be missing
  static inBranch = this.action()
    .branch(Charge, { when: () => true }) // error: needs the key `total`
  static inOtherwise = this.action()
    .branch(Price, { when: () => true, otherwise: Charge }) // error: needs the key `total`
  static inBlock = this.action()
    .branch('pay', { when: () => true }, (chain) => chain
      .then(Charge)) // error: needs the key `total`
  static afterBlock = this.action()
    .branch('price', { when: () => true }, (chain) => chain.then(Price).then(Charge))
    .then(Charge) // error: only a branch provides
  static inHandler = this.action()
    .failure(Charge) // error: needs the key `total`
  static inOption = this.action()
    .then(Price, { onFailure: Find }) // error: needs the key `id`
  static asAction = this.action()
    .then(Charge.refund) // error: needs the key `total`
  static noAction = this.action(Price)
    .then(Charge, { action: 'refnud' }) // error: This step has no action `refnud`
  static noMethod = this.action()
    .then('nope') // error: not assignable to parameter of type 'StepOf<
  static noWhen = this.action()
    .branch(Price, {}) // error: 'when' is missing
  static noKey = this.action()
    .provide('nope') // error: "nope"
}
export class Misdeclared extends Cart.provide('total', type<number>()) {
  static perform = this.action()
    .then(Spell) // error: This step provides the key `total` with another type than the class declares
  static unwritten = this.action()
    .then(Charge) // error: needs the key `total`
  static written = this.action()
    .then((context) => { context.total = 1 })
    .then(Charge)
}

// Branches
export class Both extends Cart {
  static perform = this.action().branch(Price, { when: async () => true, otherwise: Guess }).then(Charge)
  static block = this.action().branch('price', { when: 'isBig', otherwise: Guess }, (chain) => chain.then(Price)).then(Charge)
  static over = this.action(Guess).branch(Price, { when: () => true }).then(Charge)
  static maybe = this.action().branch(Price, { when: () => true })
  static inline = this.action().branch((context) => context.cart.length, { when: (context) => context.cart.length > 0, as: 'size' })
  isBig() { return true }
}
exact<number | undefined>()((await Both.performOrThrow({ cart: [] }, { action: 'maybe' })).context.total)
exact<number | undefined>()((await Both.performOrThrow({ cart: [] }, { action: 'inline' })).context.size)

// Isolates
export class Trade extends Interactor.receive('buyerId', type<number>()).receive('sellerId', type<number>()).receive('code', type<string>()) {
  static perform = this.action()
    .isolate(Find, { receive: { id: 'buyerId' }, provide: { user: 'buyer' } })
    .isolate(Find, { receive: { id: 'sellerId' }, provide: { user: 'seller' }, onFailure: (context) => context.code.length })
    .isolate((context) => exact<string>()(context.code), { receive: ['code'] })
    .isolate(Guess, { provide: ['total'] })
    .then(Charge)
  static unlisted = this.action()
    .isolate(Find, { provide: ['user'] }) // error: This step needs the key `id`, which `receive` does not list
  static unknown = this.action()
    .isolate(Find, { receive: { id: 'byerId' } }) // error: needs the key `byerId`
  static mistyped = this.action()
    .isolate(Find, { receive: { id: 'code' } }) // error: needs the key `code` with another type
  static unprovided = this.action()
    .isolate(Guess, { provide: ['totl'] }) // error: This step does not provide the key `totl`
  static hidden = this.action()
    .isolate(Guess)
    .then(Charge) // error: needs the key `total`
}
const trade = await Trade.performOrThrow({ buyerId: 1, sellerId: 2, code: '' })
exact<{ name: string }>()(trade.context.buyer)
exact<{ name: string }>()(trade.context.seller)
trade.context.user // error: 'user' does not exist

// With no declarations, what the steps need becomes the params
export class Open extends Interactor {
  static perform = this.action()
    .then(Price)
    .then((context) => { exact<number>()(context.total); exact<unknown>()(context.other); context.other = 1 })
    .branch('user', { when: () => true }, (chain) => chain.then(Find))
    .then(Charge)
  static mistyped = this.action(Price)
    .then(Label) // error: needs the key `total` with another type
  static branched = this.action().branch(Guess, { when: () => true }).then(Charge)
}
exact<string>()((await Open.performOrThrow({ cart: [], id: 1, extra: true })).context.chargeId)
Open.perform({ id: 1 }) // error: 'cart' is missing
Open.perform({ cart: [] }) // error: 'id' is missing
Open.branched({}) // error: total: number
export class Outer extends Cart.receive('id', type<number>()) {
  static perform = this.action(Open).then(Note).then(Charge)
}
export class OuterMissing extends Cart {
  static perform = this.action()
    .then(Open) // error: needs the key `id`
}

// Picking, extending and replacing
export class Picked extends Cart.provide('chargeId', type<string>()).provide('total', type<number>()) {
  static perform = this.action(Price).then(Charge).provide('total', 'cart')
}
const [, pickedTotal, pickedCart] = await Picked.performOrThrow({ cart: [] })
exact<number>()(pickedTotal)
exact<number[]>()(pickedCart)

export class Extended extends Checkout { static perform = Checkout.perform.then(() => 1, { as: 'one' }) }
exact<number>()((await Extended.performOrThrow({ cart: [] })).context.one)
export class Replaced extends Checkout { static perform = this.action('count') }
export class Wider extends Checkout.receive('id', type<number>()) { static perform = super.perform.then(Find) }
exact<string>()((await Wider.performOrThrow({ cart: [], id: 1 })).context.user.name)
exact<Date>()((await Wider.performOrThrow({ cart: [], id: 1 })).context.at)
Wider.perform({ cart: [] }) // error: 'id' is missing
export class Elsewhere extends Interactor { static perform = Price.perform.then(Charge) }
