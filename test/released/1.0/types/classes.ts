import { type as ark } from 'arktype'
import { Interactor, present, type } from 'ni-flow'
import * as v from 'valibot'
import { z } from 'zod'
import { exact } from './exact.js'

export interface Cart { items: { price: number }[] }
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json }
export class Account { #balance = 0; name = ''; isOpen() { return this.#balance >= 0 } }

export class Price extends Interactor.receive('cart', type<Cart>()).mutate('log', type<string[]>(), { default: [] }).provide('total', z.number()).provide('currency', type<'EUR'>()) {
  perform() {
    exact<number>()(this.context.total)
    exact<string[]>()(this.context.log)
    exact<readonly { readonly price: number }[]>()(this.context.cart.items)
    exact<boolean>()(this.context.errors.isEmpty)
    this.context.total = 'ten' // error: 'string' is not assignable to type 'number'
    this.context.cart = { items: [] } // error: read-only property
    this.context.cart.items.push({ price: 1 }) // error: 'push' does not exist
    this.context.totl = 1 // error: 'totl' does not exist
  }
}

// Params
const cart: Cart = { items: [] }
Price.perform({ cart })
Price.perform({ cart, log: ['a'] })
Price.perform({}) // error: 'cart' is missing
Price.perform({ cart: 1 }) // error: 'number' is not assignable to type 'Cart'
Price.perform({ cart, total: 1 }) // error: 'total' does not exist
Price.perform({ cart }, { sginal: 1 }) // error: 'sginal' does not exist
Price.performSync({}) // error: 'cart' is missing
exact<number | undefined>()((await Promise.all([{ cart }].map(Price.perform)))[0]?.context.total)
;[{ wrong: 1 }].map(Price.perform) // error: not assignable

// Results
const [result, total, currency] = await Price.perform({ cart })
exact<number | undefined>()(total)
exact<'EUR' | undefined>()(currency)
exact<number | undefined>()(result.context.total)
if (result.success) exact<number>()(result.context.total)
if (result.status === 'success') exact<Cart>()(result.context.cart)
exact<3>()((await Price.perform({ cart })).length)

const { success, context, errors } = await Price.perform({ cart })
exact<string[]>()(errors.fullMessages)
if (success) exact<number>()(context.total)
else exact<number | undefined>()(context.total)

const whole = Price.performSync({ cart })
if (whole.success) {
  const [, narrowed] = whole
  exact<number>()(narrowed)
}
whole.push(1) // error: 'push' does not exist
const [, certain] = await Price.performOrThrow({ cart })
exact<number>()(certain)

// Every kind of contract
export class Kinds extends Interactor.receive('zod', z.string().transform(Number))
  .receive('valibot', v.optional(v.number(), 1))
  .receive('ark', ark('string'))
  .receive('present', present<string | null>())
  .receive('guard', (value: unknown): value is bigint => typeof value === 'bigint')
  .receive('predicate', (value: number) => value > 0)
  .receive('method', 'isOpen')
  .receive('bare')
  .receive('account', type<Account>())
  .receive('optional', type<number | undefined>())
  .receive('defaulted', type<number | undefined>(), { default: () => 3 })
  .receive('tags', type<Map<string, string[]>>(), { default: new Map() })
  .receive('tree', type<Json>(), { default: null })
  .mutate('json', type<{ [key: string]: Json }>(), { default: {} }) {
  perform() {
    exact<number>()(this.context.zod)
    exact<number>()(this.context.valibot)
    exact<string>()(this.context.ark)
    exact<string>()(this.context.present)
    exact<bigint>()(this.context.guard)
    exact<number>()(this.context.predicate)
    exact<unknown>()(this.context.bare)
    exact<Account>()(this.context.account)
    exact<number | undefined>()(this.context.optional)
    exact<number>()(this.context.defaulted)
    exact<ReadonlyMap<string, readonly string[]>>()(this.context.tags)
    exact<{ [key: string]: Json }>()(this.context.json)
    this.context.json.nested = { list: [1, { deep: [typeof this.context.tree] }] }
  }
}
const kinds = { zod: '1', ark: 'a', present: 'p', guard: 1n, predicate: 1, method: new Account(), bare: 0, account: new Account() }
Kinds.perform(kinds)
Kinds.perform({ ...kinds, zod: 1 }) // error: 'number' is not assignable to type 'string'
Interactor.receive('n', type<number>(), { default: 'one' }) // error: 'string' is not assignable
Interactor.receive('errors') // error: The key `errors` is reserved

// A class with no declarations
export class Open extends Interactor {
  perform() {
    this.context.anything = this.context.other
    exact<unknown>()(this.context.other)
  }
}
Open.perform()
Open.perform({ any: 'key' })
Open.perform(cart)
exact<unknown>()((await Open.perform()).context.anything)

// Services
export const App = Interactor.configure({ env: { rate: 2, log: (line: string) => line } })
export class Tax extends App.receive('net', type<number>()).configure({ env: { region: 'eu' } }) {
  perform() {
    exact<number>()(this.flow.env.rate)
    exact<string>()(this.flow.env.region)
    this.flow.env.missing // error: 'missing' does not exist
  }
}
Tax.perform({ net: 1 }, { env: { rate: 3 } })
Tax.perform({ net: 1 }, { env: { rate: 'high' } }) // error: 'string' is not assignable to type 'number'

// Subclasses
export class Charge extends App.receive('amount', type<number>()).provide('id', type<string>()) {
  static uniqueId = 'charge'
  static refund = this.action('giveBack')
  perform() { this.context.id = this.prefix() }
  giveBack() {}
  protected prefix() { return 'ch' }
  afterAction(action: string) { return action }
}
export class TipCharge extends Charge.receive('tip', type<number>()).provide('receipt', type<Date>()) {
  static uniqueId = 'tip-charge'
  perform() {
    super.perform()
    exact<number>()(this.context.amount + this.context.tip + this.flow.env.rate)
    this.context.receipt = new Date()
    this.context.typo // error: 'typo' does not exist
  }
  protected prefix() { return 'tip' }
  afterAction(action: string) { return super.afterAction(action) }
}
const [, id, receipt] = await TipCharge.performOrThrow({ amount: 1, tip: 1 })
exact<string>()(id)
exact<Date>()(receipt)
TipCharge.perform({ amount: 1 }) // error: 'tip' is missing
TipCharge.refund({ amount: 1 }) // error: 'tip' is missing
Charge.refund({ amount: 1 })
Charge.performSync({ amount: 1 }, { action: 'refund' })
Charge.performSync({ amount: 1 }, { action: 'refnud' }) // error: "refnud"
Price.perform() // error: arguments
