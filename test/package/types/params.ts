import { Interactor, type } from 'ni-flow'
import { exact } from './exact.js'

class Notify extends Interactor.receive('event', type<'placed' | 'paid'>()).receive('id', type<number>()).receive('note', type<string>(), { optional: true }) {}
class Log extends Interactor.receive('event', type<string>()) {}
class Count extends Interactor.receive('event', type<number>()) {}
class Add extends Interactor.mutate('sum', type<number>()).receive('tags', type<string[]>()).provide('total', type<number>()) {}
class NeedsSum extends Interactor.receive('sum', type<number>()) {}
const Order = Interactor.receive('id', type<number>()).receive('ids', type<number[]>())
const Strict = Order.configure({ strict: true })
declare const perhapsId: { id?: 'a' }
declare const perhaps: { event?: 'paid' }

export class Objects extends Order {
  static perform = this.action(Notify, { params: { event: 'placed' } })
    .then(Notify, { params: { event: 'paid', note: undefined }, rollback: Log, recover: Log })
    .then(Notify, { params: { event: 'paid' }, rollback: (context) => exact<'paid'>()(context.event) })
    .then((context) => exact<5>()(context.size), { params: { size: 5 } })
    .then(Add, { params: { sum: 0, tags: ['a'] } })
    .then((context) => exact<number>()(context.total))
    .failure(Notify, { params: { event: 'paid' } })
  static lacking = this.action().then(Notify, { params: { note: 'x' } }) // error: needs the key `event`
  static mistyped = this.action().then(Notify, { params: { event: 'lost' } }) // error: another type than `params` gives
  static untaken = this.action().then(Notify, { params: { event: 'paid', nte: 'x' } }) // error: does not take the key `nte`
  static unsure = this.action().then(Notify, { params: perhaps }) // error: needs the key `event`
  static next = this.action(Notify, { params: { event: 'paid' } }).then(Log) // error: needs the key `event`
  static mutated = this.action(Add, { params: { sum: 0, tags: [] } }).then(NeedsSum) // error: needs the key `sum`
  static handler = this.action().then(Notify, { params: { event: 'paid' }, onFailure: Log }) // error: needs the key `event`
  static undo = this.action().then(Notify, { params: { event: 'paid' }, rollback: Count }) // error: another type than `params` gives
  static stored = this.action().then(Log, { params: { event: 'paid' }, as: 'event' }) // error: no other option can name it
}

export class Functions extends Strict {
  static perform = this.action(Notify, { params: (context) => ({ event: context.id > 0 ? 'paid' : 'placed' }) })
    .then(Notify, { params: async () => ({ event: 'paid' }) })
    .then(Log, { params: ({ id }) => ({ event: `${id}` }), cache: { key: (context) => context.event.length }, rollback: (context) => context.event.length })
    .isolate(Notify, { receive: ['id'], params: ({ id }) => ({ event: 'paid', note: `${id}` }) })
    .isolate(Add, { params: { sum: 1, tags: [] }, provide: { sum: 'result' } })
    .then((context) => exact<number>()(context.result))
    .branch(Notify, { when: (context) => context.id > 1, params: ({ id }) => ({ event: 'paid', id: id + 1 }) })
    .branch(Notify, { when: (context) => context.id > 1, params: { event: 'paid' } })
    .each('ids', Log, { params: (context) => ({ event: context.item.toFixed() }) })
    .repeat(Log, { times: 2, params: (context) => ({ event: context.id.toFixed() }) })
    .failureOf('Log', Log, { params: (context) => ({ event: `${context.id}` }) })
  static lacking = this.action().then(Notify, { params: (context) => ({ id: context.id }) }) // error: needs the key `event`
  static mistyped = this.action().then(Log, { params: (context) => ({ event: context.id }) }) // error: another type than `params` gives
  static untaken = this.action().then(Log, { params: ({ id }) => ({ event: '', id }) }) // error: does not take the key `id`
  static unknown = this.action().then(Log, { params: (context) => ({ event: context.nope as string }) }) // error: nope
  static other = this.action().branch(Log, { when: () => true, params: { event: '' }, otherwise: Log }) // error: needs the key `event`
  static item = this.action().each('ids', Log, { params: ({ item }) => ({ event: item }) }) // error: another type than `params` gives
}

export class Shadowing extends Interactor.receive('event', type<string>()) {
  static perform = this.action(Count, { params: ({ event }) => ({ event: event.length }) }).then(Log)
}

export class Open extends Interactor {
  static perform = this.action(Notify, { params: { event: 'paid' } })
}
Open.perform({ id: 1 })
Open.perform({}) // error: id: number

export class Hiding extends Strict {
  count() {
    return this.context.id.toFixed()
  }
  static perform = this.action((context) => exact<'a'>()(context.id), { params: { id: 'a' } })
    .then('count', { params: { id: 2 } })
    .then((context) => exact<number | 'a' | undefined>()(context.id), { params: perhapsId })
    .branch(Log, { when: () => true, params: ({ id }) => ({ event: `${id}` }), rollback: (context) => context.event.length })
  static blanked = this.action().then((context) => context.id.toFixed(), { params: { id: undefined } }) // error: possibly 'undefined'
  static leftOut = this.action().then((context) => context.event, { params: perhaps }) // error: 'event' does not exist
  static same = this.action().then((context) => context.id.toFixed(), { params: ({ id }) => ({ id: id + 1, other: 'a' }) })
  static unread = this.action().then(() => 1, { params: ({ id }) => ({ id: `${id}` }) })
  static inline = this.action().then((context) => context.id.toFixed(), { params: ({ ids }) => ({ id: ids.at(0) }) }) // error: Types of property 'id' are incompatible
  static item = this.action().each('ids', (context) => context.item.toFixed(), { params: ({ item }) => ({ item: `${item}` }) }) // error: Types of property 'item' are incompatible
  static arm = this.action().branch((context) => context.id.toFixed(), { when: () => true, params: ({ id }) => ({ id: `${id}` }) }) // error: Types of property 'id' are incompatible
  static later = this.action().afterSuccess((context) => context.id.toFixed(), { params: ({ id }) => ({ id: `${id}` }) }) // error: Types of property 'id' are incompatible
  static undo = this.action().then(Log, { params: { event: 'a' }, rollback: (context) => context.event.length })
  static method = this.action().then('count', { params: { id: 'a' } }) // error: another type than `params` gives
}
