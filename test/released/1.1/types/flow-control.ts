import { Interactor, type Middleware, type } from 'ni-flow'
import { Charge, Find, Guess, Label, Note, Price } from './chains.js'
import { exact } from './exact.js'

const App = Interactor.configure({
  env: { db: { name: 'main' } },
  middleware: [(step, next) => { exact<string>()(step.flow.env.db.name); return next() }, { match: /^Charge/, use: (_, next) => next() }],
})
export const anywhere: Middleware = (_, next) => next()
App.configure({ middleware: [anywhere] })
const Cart = App.receive('cart', type<number[]>()).receive('id', type<number>())

export class Options extends Cart.provide('total', type<number>()) {
  static perform = this.action(Price)
    .then(Charge, { retry: { attempts: 2, delay: '1s', backoff: 'exponential', on: [RangeError, (error) => error === 1] }, timeout: '5s' })
    .then(Note, { retry: 3, cache: { ttl: '1m', max: 5, key: (context) => exact<number>()(context.id) }, rollback: (context) => exact<number>()(context.total) })
    .then(Guess, { rollback: Charge })
  static duration = this.action()
    .then(Price, { timeout: '5 parsecs' }) // error: Duration
  static undo = this.action()
    .then(Find, { rollback: Charge }) // error: needs the key `total`
}
Options.perform({ cart: [], id: 1 }, { trace: true, replace: [[Charge, (context) => { context.chargeId = 'x' }], [Price, Guess], [Charge.refund, () => {}]] })

export class Parallel extends Cart {
  static perform = this.action()
    .parallel([Price, Find, (context) => exact<number>()(context.id)], { concurrency: 2, timeout: 100, as: 'all' })
    .then(Charge)
  static sibling = this.action()
    .parallel([
      Price,
      Charge, // error: needs the key `total`
    ])
  static method = this.action()
    .parallel(['count']) // error: not assignable
  count() {}
}
const parallel = await Parallel.performOrThrow({ cart: [], id: 1 })
exact<{ name: string }>()(parallel.context.user)
exact<unknown[]>()(parallel.context.all)

export class Each extends App.receive('ids', type<Set<number>>()).receive('code', type<string>()).provide('labels', type<string[]>()) {
  static perform = this.action()
    .each('ids', Find, { as: 'id', collect: { user: 'users' }, concurrency: 4, retry: 2 })
    .each('users', (context) => { context.label = context.item.name }, { collect: { label: 'labels' } })
    .each('ids', (context) => exact<number>()(context.id), { as: 'id', rollback: (context) => exact<number>()(context.id) })
    .each('ids', Charge, { as: 'total', rollback: Note })
  static noList = this.action()
    .each('idz', Find, { as: 'id' }) // error: needs the key `idz`
  static notList = this.action()
    .each('code', () => {}) // error: needs the key `code` with another type
  static item = this.action()
    .each('ids', Label, { as: 'total' }) // error: needs the key `ids` with another type
  static noItem = this.action()
    .each('ids', Find) // error: needs the key `id`
  static uncollectable = this.action()
    .each('ids', Find, { as: 'id', collect: { usr: 'users' } }) // error: does not provide the key `usr`
  static maybeEmpty = this.action()
    .each('ids', Guess)
    .then(Charge) // error: needs the key `total`
}
const each = await Each.performOrThrow({ ids: new Set([1]), code: '' })
exact<{ name: string }[]>()(each.context.users)
exact<string | undefined>()(each.context.chargeId)
each.context.user // error: 'user' does not exist

export class OpenEach extends Interactor { static perform = this.action().each('ids', Find, { as: 'id' }) }
OpenEach.perform({ ids: [1] })
OpenEach.perform({ ids: ['a'] }) // error: 'string' is not assignable to type 'number'

export class Repeat extends Interactor {
  static perform = this.action().repeat(Guess, { until: (context) => context.total > 3, max: 5 }).then(Charge)
  static both = this.action()
    .repeat(Guess, { times: 1, max: 2 }) // error: not assignable to type 'never'
}
export class Rounds extends Cart {
  static perform = this.action().repeat(Guess, { times: 2 }).then(Charge)
  static missing = this.action()
    .repeat(Charge, { times: 2 }) // error: needs the key `total`
  static maybeNever = this.action().repeat(Guess, { times: Math.random() })
    .then(Charge) // error: needs the key `total`
}

export class Around extends Cart {
  static perform = this.action()
    .around((run, context, flow) => run({ env: { db: { name: `${flow.env.db.name}${context.id}` } } }), (chain) => chain.then(Price), { retry: 2 })
    .then(Charge)
  static inside = this.action()
    .around((run) => run(), (chain) => chain
      .then(Charge)) // error: needs the key `total`
}

export class Background extends Cart {
  static perform = this.action().async([Price, Charge, (context) => exact<number>()(context.id)], { timeout: '1m' }).async(Find).async((context) => context.id)
  static order = this.action()
    .async([Charge, Price]) // error: needs the key `total`
  static single = this.action()
    .async(Charge) // error: needs the key `total`
  static later = this.action().async(Price)
    .then(Charge) // error: needs the key `total`
}
