import { type as ark } from 'arktype'
import { type AnyInteractor, type Failure, type FailureOf, type Flow, Interactor, type ParamsOf, type Result, type ResultOf, snapshot, type } from 'ni-flow'
import * as v from 'valibot'
import { z } from 'zod'
import { exact } from './exact.js'

export interface User { id: number; until?: Date; roles: string[] }
export interface Db { user(id: number): Promise<User | undefined> }
declare const db: Db
export const App = Interactor.configure({ strict: true })

export class FindUser extends App.dependsOn({ db: type<Db>() }).receive({ id: type<number>() }).provide({ user: type<User>() })
  .failsWith('not_found', { message: 'No such user' })
  .failsWith('suspended', type<{ until: Date }>(), { message: ({ until }) => `Until ${until.toISOString()}` }) {
  async perform() {
    const user = await this.flow.env.db.user(this.context.id)
    if (!user) return this.flow.failWith('not_found')
    if (user.until) return this.flow.failWith('suspended', { until: user.until })
    this.context.user = user
    this.flow.failWith('gone') // error: '"gone"' is not assignable
    this.flow.failWith('suspended', { until: 1 }) // error: 'number' is not assignable to type 'Date'
    this.flow.failWith('suspended') // error: Expected 2 arguments
  }
}
export class Guest extends App.provide({ user: type<User>() }) { perform() {} }
export class Price extends App.receive('user', type<User>()).provide('total', type<number>()) { perform() {} }
export class Card extends App.receive('total', type<number>()).provide({ paymentId: type<string>(), last4: type<string>() }).failsWith('declined') { perform() {} }
export class Invoice extends App.receive('total', type<number>()).provide('paymentId', type<string>()) { perform() {} }
export class Ship extends App.receive('paymentId', type<string>()) { perform() {} }
export class Mask extends App.receive('last4', type<string>()) { perform() {} }
export const Schema = z.object({ id: z.coerce.number<string>(), method: z.enum(['card', 'invoice']), note: z.string().optional() })
export const Input = App.receive(Schema, { onViolation: 'fail' })
const body = { id: '1', method: 'card' } as const

// Reasons and services
export class Order extends Input.provide({ paymentId: type<string>() }).failsWith('closed') {
  static perform = this.action()
    .then(FindUser, { recover: { on: ['not_found', RangeError], with: Guest } })
    .then(Price, { rollback: (context) => exact<number>()(context.total) })
    .branch((_, flow) => flow.failWith('closed'), { when: (context) => context.total > 1000 })
    .switch('method', { card: Card, invoice: Invoice })
    .then((context) => [exact<string | undefined>()(context.last4), exact<string>()(context.paymentId), exact<string | undefined>()(context.note)])
    .then(Ship, { recover: true })
    .failure((context) => exact<number | undefined>()(context.total))
}
const order = await Order.perform(body, { env: { db } })
exact<'suspended' | 'declined' | 'closed' | 'invalid' | 'failed' | undefined>()(order.failure?.code)
if (order.failure?.code === 'suspended') exact<Date>()(order.failure.details.until)
if (order.status === 'failure') exact<string>()(order.failure.step)
if (order.success) exact<undefined>()(order.failure)
exact<Failure | Error>()(order.recovered[0].cause)
export const anyResult: Result = order
Order.perform(body) // error: This call needs the service `db` in its `env`
Order.perform(body, { env: {} }) // error: 'db' is missing
Order.perform(body, { env: { db: 1 } }) // error: 'number' is not assignable to type 'Db'
Order.performSync(body) // error: needs the service `db`
Order.resume('uid', String(1)) // error: needs the service `db`
Order.configure({ env: { db } }).perform(body)
Order.configure({ env: { db: 'text' } }).perform(body) // error: needs the service `db`
export class Given extends FindUser.configure({ env: { db } }) {}
export class Inner extends App.receive('id', type<number>()) { static perform = this.action(Given) }
Inner.perform({ id: 1 })
export class Everywhere extends App.receive({ id: type<number>(), ids: type<number[]>() }) {
  static isolated = this.action().isolate(FindUser, { receive: ['id'] })
  static looped = this.action().each('ids', FindUser, { as: 'id', collect: { user: 'users' }, recover: true })
  static armed = this.action().parallel([FindUser])
  static wrapped = this.action().around((run) => run(), (chain) => chain.then(FindUser), { recover: true })
  static blocked = this.action().branch('find', { when: () => true }, (chain) => chain.then(FindUser))
  static later = this.action().async(FindUser)
  static undone = this.action(Guest, { rollback: FindUser })
  static handled = this.action().failure(FindUser)
}
const ids = { id: 1, ids: [1] }
Everywhere.isolated(ids) // error: needs the service `db`
Everywhere.armed(ids) // error: needs the service `db`
Everywhere.blocked(ids) // error: needs the service `db`
Everywhere.later(ids) // error: needs the service `db`
Everywhere.undone(ids) // error: needs the service `db`
Everywhere.handled(ids) // error: needs the service `db`
exact<'not_found' | 'suspended' | 'invalid' | 'failed'>()({} as FailureOf<typeof Everywhere.isolated>['code'])
exact<'invalid' | 'failed'>()({} as FailureOf<typeof Everywhere.looped | typeof Everywhere.wrapped | typeof Everywhere.later>['code'])
exact<(User | undefined)[]>()((await Everywhere.performOrThrow(ids, { action: 'looped', env: { db } })).context.users)
exact<User | undefined>()((await Everywhere.performOrThrow(ids, { action: 'wrapped', env: { db } })).context.user)
export class Injected extends Interactor { constructor(readonly db: Db) { super() } perform() {} }
export const fake: Flow = { env: {}, signal: AbortSignal.abort(), uid: '', idempotencyKey: '', fail() {}, cancel() {}, terminate() {}, succeed() {}, skipRest() {} }

// Recovering and switching
export class Mistakes extends Input {
  static priced = this.action(Guest).then(Price)
  static uncertain = this.action(FindUser, { recover: true })
    .then(Price) // error: needs the key `user`, which only a branch provides
  static noReason = this.action()
    .then(FindUser, { recover: { on: ['not_fuond'] } }) // error: This step has no reason `not_fuond`
  static fallback = this.action()
    .then(FindUser, { recover: Price }) // error: needs the key `user`
  static missing = Mistakes.priced
    .switch('method', { card: Card }) // error: The case `invoice` is missing
  static extra = Mistakes.priced
    .switch('method', { card: Card, cheque: Invoice }, { otherwise: Invoice }) // error: The case `cheque` can never be chosen
  static noKey = Mistakes.priced
    .switch('mehtod', { card: Card }) // error: needs the key `mehtod`
  static unmet = this.action().switch('method', {
    card: Card, // error: needs the key `total`
    invoice: () => {},
  })
  static partly = Mistakes.priced.switch('method', { card: Card, invoice: Invoice })
    .then(Mask) // error: needs the key `last4`, which only a branch provides
  static blocks = Mistakes.priced
    .switch((context) => context.total > 5, { true: (chain) => chain.then(Card).then(Mask) }, { otherwise: (chain) => chain.then(Invoice) })
    .then(Ship)
  static inline = Mistakes.priced.switch('total', { 0: (context, flow) => flow.fail(context.method) }, { otherwise: Card })
  static inlineCase = Mistakes.priced.switch('method', { card: Card, invoice: (chain) => chain.then(Invoice) })
  static inlineOtherwise = Mistakes.priced.switch('method', { card: Card }, { otherwise: (_, flow) => flow.fail('No') })
  static inlineHandler = Mistakes.priced.switch('method', { card: Card }, { otherwise: Invoice, onFailure: (context) => context.method })
  static inlineMissing = Mistakes.priced
    .switch('method', { card: (chain) => chain.then(Card) }, { onFailure: (context) => context.method }) // error: The case `invoice` is missing
  static inlineExtra = Mistakes.priced
    .switch('method', { cheque: (chain) => chain.then(Card) }, { otherwise: Invoice }) // error: The case `cheque` can never be chosen
  static injected = this.action()
    .then(Injected) // error: Declare its services with .dependsOn()
}
exact<'declined' | 'invalid' | 'failed'>()({} as FailureOf<typeof Mistakes.blocks>['code'])

// Strict mode, and a chain's own keys
export class Strict extends App.receive('n', type<number>()).provide('total', type<number>()).provide('note', type<string>(), { optional: true }) {
  static perform = this.action((context) => { context.total = context.n }, { provide: ['total'] }).then((context) => context.total).then(Invoice)
  static captured = this.action(() => 1, { as: 'total', rollback: (context) => exact<number>()(context.total) }).then(Invoice)
  static method = this.action('add', { provide: ['total'] }).then(Invoice)
  static logged = this.action(() => {})
    .then(Invoice) // error: needs the key `total`
  static early = this.action()
    .then((context) => context.total) // error: 'total' does not exist
  static undeclared = this.action()
    .then(() => {}, { provide: ['totl'] }) // error: '"totl"' is not assignable
  static own = this.action(Guest)
    .then((context) => { context.user = { id: 1, roles: [] } }) // error: read-only property
  static maybe = this.action().branch(() => 1, { when: () => true, as: 'total' })
  static outer = this.action()
    .then(Strict.maybe) // error: The chain does not surely provide the key `total`
  add() { this.context.total = 1 }
}
exact<string | undefined>()((await Strict.performOrThrow({ n: 1 })).context.note)
Strict.maybe({ n: 1 }) // error: The chain does not surely provide the key `total`
export class Loose extends Strict.configure({ strict: false }) { static logged = this.action(() => {}).then(Invoice) }

// Many keys at once
export class Kinds extends Interactor.receive(v.object({ a: v.optional(v.string(), '') })).receive(ark({ b: 'number', 'c?': 'Date' }))
  .mutate({ d: type<number[]>(), e: type<string[]>() }, { default: [] }).receive({ f: type<string>() }, { optional: true }) {
  perform() {
    const { a, b, c, d, f } = this.context
    return [exact<string>()(a), exact<number>()(b), exact<Date | undefined>()(c), exact<number[]>()(d), exact<string | undefined>()(f)]
  }
}
Kinds.perform({ b: 1 })
Kinds.perform({}) // error: 'b' is missing
Interactor.receive(z.string()) // error: The keys of this schema cannot be listed
Interactor.provide(Schema) // error: Only .receive() takes a whole schema
Interactor.receive(Schema.transform(({ id }) => ({ userId: id }))) // error: gives the key `userId`
Interactor.receive({ errors: type<string>() }) // error: The key `errors` is reserved

// Read-only values need no cast
export class Secret { #key = ''; name = this.#key }
export class Copy extends Interactor.receive({ user: type<User>(), secret: type<Secret>(), byId: type<Map<number, User>>() }).receive('rows', type<User[]>(), { raw: true })
  .provide({ owner: type<User>(), all: type<Map<number, User>>() }) {
  perform() {
    this.context.owner = this.context.user
    this.context.all = this.context.byId
    this.context.owner.roles.push('admin')
    this.context.user.roles.push('admin') // error: A received value is read-only
    this.context.user.roles[0] = 'admin' // error: only permits reading
    this.context.byId.clear() // error: A received value is read-only
    snapshot(this.context.user).roles.push('admin')
    this.context.rows.sort()
    exact<Secret>()(this.context.secret)
  }
}
export class Pass extends Interactor.receive('user', type<User>()) {
  perform() {
    const copy: User = snapshot(this.context.user)
    snapshot(this.context.user).id++
    return Price.perform({ user: copy.id ? this.context.user : copy })
  }
}
export const clone = <Value>(value: Value): Value => snapshot(value)

// Signals
export class Approval extends Interactor {
  static perform = this.action().waitFor('approved', { provide: { by: z.string(), level: type<1 | 2>() } }).waitFor({ any: ['paid', ['waived', () => true]] })
}
export class Outer extends Interactor { static perform = this.action(Approval); static other = this.action().waitFor('again') }
declare const [name, payload]: [string, object]
Outer.resume('uid', 'approved', { by: 'a', level: 1 })
Outer.resume('uid', 'waived')
Outer.resume('uid', 'again')
Outer.resume('uid', name, payload)
Outer.resume('uid', 'approved', payload)
Outer.resume('uid', 'aproved') // error: The flow has no signal `aproved`
Outer.resume('uid', 'approved', { level: 3 }) // error: The signal brings the key `level` with another type
Outer.resume('uid', 'paid', { by: 'a' }) // error: The signal does not bring the key `by`

// Helpers
export async function logged<Class extends AnyInteractor>(interactor: Class, params: ParamsOf<Class>): Promise<ResultOf<Class>> {
  const result = await interactor.perform(params)
  console.log(interactor.interactorId, result.status, result.failure?.code)
  return result
}
exact<number | undefined>()((await logged(Price, { user: { id: 1, roles: [] } })).context.total)
logged(Price, {}) // error: 'user' is missing
export const all: AnyInteractor[] = [Order, Price, Strict]
exact<string>()({} as ParamsOf<typeof Order>['id'])
