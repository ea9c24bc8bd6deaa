import { type FailureOf, Interactor, type } from 'ni-flow'
import { z } from 'zod'
import { exact } from './exact.js'

export const App = Interactor.configure({ strict: true })
export const ById = App.receive('id', type<number>())
export class Find extends ById.provide('user', type<string>()).failsWith('not_found').failsWith('banned') { perform() {} }
export class MayFind extends ById.provide('user', type<string>(), { optional: true }) { perform() {} }
export class Guest extends App.provide('user', type<string>()) { perform() {} }
export class Greet extends App.receive('user', type<string>()) { perform() {} }
export class MayGreet extends App.receive('user', type<string>(), { optional: true }) { perform() {} }
export class Log extends ById { perform() {} }
export class Unfinished extends ById.provide('user', type<string>()) { static perform = this.action(Log) }
declare const flag: boolean

// A service that is needed with two types must have both
export interface Reader { read(): void }
export interface Writer { write(): void }
declare const [reader, writer, both]: [Reader, Writer, Reader & Writer]
export class Read extends ById.dependsOn({ db: type<Reader>() }) { perform() {} }
export class Write extends ById.dependsOn({ db: type<Writer>() }) { perform() {} }
export class Copy extends ById { static perform = this.action(Read).then(Write) }
Copy.perform({ id: 1 }, { env: { db: both } })
Copy.perform({ id: 1 }, { env: { db: reader } }) // error: 'write' is missing
export class Served extends Copy.configure({ env: { db: both } }) {}
Served.perform({ id: 1 })
Served.perform({ id: 1 }, { env: { db: writer } }) // error: 'read' is missing
Served.configure({ env: { db: reader } }).perform({ id: 1 }) // error: needs the service `db`
export class ReadWrite extends Read.dependsOn({ db: type<Writer>() }) { perform() { this.flow.env.db.read(); this.flow.env.db.write() } }

// A call that has its services is blamed for its params
Read.perform({}, { env: { db: reader } }) // error: 'id' is missing
Read.performSync({}, { env: { db: reader } }) // error: 'id' is missing
Read.performOrThrow({ id: '1' }, { env: { db: reader } }) // error: TS2322: Type 'string' is not assignable to type 'number'
Read.perform({ id: 1 }, { env: { db: reader }, tarce: true }) // error: 'tarce' does not exist
Read.perform({ id: 1 }) // error: This call needs the service `db`
export const forward = (...args: Parameters<typeof Read.perform>) => Read.perform(...args)

// A handler cannot count on a step that may have stopped
export class Handlers extends ById {
  static earlier = this.action(Find).then(Log, { onFailure: Greet, rollback: Greet, rollbackOn: 'start' })
  static undone = this.action().then(Find, { rollback: Greet }).branch(() => 1, { when: () => flag, as: 'n', rollback: (context) => exact<number>()(context.n) })
  static undoneBlock = this.action().branch('find', { when: 'isOn', rollback: Greet }, (chain) => chain.then(Find))
  static undoneGroup = this.action().around((run) => run(), (chain) => chain.then(Find), { rollback: Greet })
  static inBlock = this.action(Find).branch('log', { when: () => flag }, (chain) => chain.then(Log).failure(Greet))
  static stored = this.action().switch(() => flag, { true: (context) => `${context.id}`, false: (context) => `-${context.id}` }, { as: 'user', onFailure: MayGreet })
  static own = this.action()
    .then(Find, { onFailure: Greet }) // error: needs the key `user`, which only a branch provides
  static cancelled = this.action()
    .then(Find, { onCancel: Greet }) // error: needs the key `user`
  static anywhere = this.action(Find)
    .failure(Greet) // error: needs the key `user`
  static afterBlock = this.action(Find).around((run) => run(), (chain) => chain.then(Log))
    .failure(Greet) // error: needs the key `user`
  static started = this.action()
    .then(Find, { rollback: Greet, rollbackOn: 'start' }) // error: needs the key `user`
  static startedInline = this.action(Find, { rollback: (context) => exact<string | undefined>()(context.user), rollbackOn: 'start' })
  static arms = this.action()
    .parallel([Log], { onFailure: Greet }) // error: needs the key `user`
  static wrapped = this.action()
    .around((run) => run(), (chain) => chain.then(Log), { recover: Greet }) // error: needs the key `user`
  static unfinished = this.action()
    .then(Log, { onFailure: Unfinished }) // error: does not surely provide the key `user`
  isOn() { return flag }
}
export class OpenHandler extends App { static perform = this.action(Find, { onFailure: Greet }) }
OpenHandler.perform({ id: 1 }) // error: 'user' is missing

// In a class with no declarations, a param must suit every arm
export class ByName extends App.receive('id', type<string>()) { perform() {} }
export class OpenArms extends App { static perform = this.action().branch(Log, { when: () => flag, otherwise: ByName }) }
OpenArms.perform({ id: 1 }) // error: not assignable to type 'never'

// An inherited body does not write the outputs that a subclass adds
export class Parent extends ById { static perform = this.action(Find) }
export class Writes extends Parent.provide('ref', type<string>()).provide('user', type<string>()) {
  static perform = super.perform.then((context) => { context.ref = context.user }, { provide: ['ref'] }).then((context) => exact<string>()(context.ref))
}
exact<string>()((await Writes.performOrThrow({ id: 1 })).context.ref)
export class Plain extends ById { static perform = this.action(Log) }
export class Needs extends Plain.provide('user', type<string>()) { static perform = super.perform.then(Greet).then(Guest); afterAction() {} help() {} }
Needs.perform({ id: 1 }) // error: A step needs the key `user`, which the subclass declares and no earlier step surely provides
Needs.performSync({ id: 1 }) // error: A step needs the key `user`
Needs.performLater({ id: 1 }) // error: A step needs the key `user`
Needs.provide('user', type<string>(), { default: 'guest' }).perform({ id: 1 })
export class UsesNeeds extends ById { static perform = this.action(Needs) } // error: A step needs the key `user`
export class WritesLate extends Plain.provide('user', type<string>()) { static perform = super.perform.then(Greet).then((context) => { context.user = '' }) }
WritesLate.configure({ env: {} }).performOrThrow({ id: 1 }) // error: A step needs the key `user`
export class Handles extends Plain.provide('user', type<string>()) { static perform = super.perform.then(Find).failure(Greet) }
Handles.perform({ id: 1 }) // error: A step needs the key `user`
export class NoContext extends Plain.provide('user', type<string>()) {
  static perform = super.perform.then(() => flag, { as: 'flag' }).around((run) => run(), (chain) => chain.switch('flag', { true: Guest, false: Log }))
}
NoContext.perform({ id: 1 }) // error: does not surely provide the key `user`
export class InBlocks extends Plain.provide('user', type<string>()) {
  static perform = super.perform.branch('one', { when: () => flag, otherwise: Guest }, (chain) => chain.branch(Guest, { when: () => flag }))
}
InBlocks.perform({ id: 1 }) // error: does not surely provide the key `user`
export class ListsOne extends Plain.provide({ user: type<string>(), ref: type<string>() }) {
  static perform = super.perform.then((context) => { context.ref = '' }, { provide: ['ref'] })
}
ListsOne.perform({ id: 1 }) // error: does not surely provide the key `user`
export class Mistyped extends Plain.provide('user', type<number>()) {
  static perform = super.perform
    .then(Greet) // error: needs the key `user` with another type
}
Plain.provide('user', type<string>()).perform({ id: 1 }) // error: does not surely provide the key `user`
export class AsIn11 extends Parent.provide('ref', type<string>()) {
  static perform = super.perform.then(Log).then((context) => { context.ref = 'R' }).then((context) => exact<string>()(context.ref))
}
exact<string>()((await AsIn11.performOrThrow({ id: 1 })).context.ref)
export class Forgets extends Parent.provide('ref', type<string>()) { static perform = super.perform.then(Log) }
Forgets.perform({ id: 1 }) // error: does not surely provide the key `ref`
export class Overrides extends Parent.provide('ref', type<string>()) { perform() { this.context.ref = '' } }
exact<string>()((await Overrides.performOrThrow({ id: 1 })).context.ref)
export class OwnMethod extends ById { static perform = this.action(Parent).then('notify'); notify() {} }
export class Helpful extends App { help() {} }
export class FirstBody extends Helpful.provide('user', type<string>()) { perform() { this.context.user = '' } }
export class AfterFirstBody extends FirstBody { static perform = super.perform.then(Greet) }

// The compiler does not follow the statements of a method, as the docs say
export class Early extends App.provide('total', type<number>()) { perform() { this.context.total = this.context.total + 1 } }

// Signals
export class Approval extends ById {
  static perform = this.action()
    .waitFor('approved', { provide: { by: z.string(), note: z.string().optional() } })
    .waitFor({ all: ['paid', 'packed'] }, { provide: { box: z.number() } })
  static job = this.action().async(Find, { continueFrom: 'found' }).waitFor('found', { provide: { user: z.string() } })
  static idleJob = this.action().async(Log, { continueFrom: 'logged' })
    .waitFor('logged', { provide: { user: z.string() } }) // error: The job does not surely provide the key `user`
}
declare const [anyObject, body]: [object, Record<string, unknown>]
Approval.resume('uid', 'approved', { by: 'a' })
Approval.resume('uid', 'approved', anyObject)
Approval.resume('uid', 'approved', body)
Approval.resume('uid', 'paid')
Approval.resume('uid', 'approved') // error: The signal must bring the key `by`
Approval.resume('uid', 'approved', {}) // error: The signal must bring the key `by`
Approval.resume('uid', 'approved', { note: '' }) // error: The signal must bring the key `by`
Log.resume('uid', 'approved') // error: The flow has no signal `approved`

// A reason leaves the type only if it is surely recovered
declare const [code, codes]: ['not_found' | 'banned', 'not_found'[]]
export class Recovers extends ById {
  static always = this.action(Find, { recover: true })
  static one = this.action(Find, { recover: { on: 'banned' } })
  static byFlag = this.action(Find, { recover: flag })
  static stepByFlag = this.action(Find, { recover: flag && Guest })
  static byCode = this.action(Find, { recover: { on: [code] } })
  static byList = this.action(Find, { recover: { on: codes } })
  static perhapsStep = this.action(Find, { recover: flag || Guest })
    .then(Greet) // error: needs the key `user`
  static eitherStep = this.action().then(flag ? Guest : Log)
    .then(Greet) // error: needs the key `user`
  static polled = this.action().repeat(Find, { recover: true, until: (context) => exact<string | undefined>()(context.user) })
  static covered = this.action().repeat(Find, { recover: Guest, until: (context) => exact<string>()(context.user) })
}
type Codes<Action> = Exclude<FailureOf<Action>['code'], 'invalid' | 'failed'>
exact<[never]>()({} as [Codes<typeof Recovers.always>])
exact<'not_found'>()({} as Codes<typeof Recovers.one>)
exact<'not_found' | 'banned'>()({} as Codes<typeof Recovers.byFlag>)
exact<'not_found' | 'banned'>()({} as Codes<typeof Recovers.stepByFlag>)
exact<'not_found' | 'banned'>()({} as Codes<typeof Recovers.byCode>)
exact<'not_found' | 'banned'>()({} as Codes<typeof Recovers.byList>)

// The fallback of an isolate
export class GuestBuyer extends App.provide('buyer', type<string>()) { perform() {} }
export class Trade extends App.receive('buyerId', type<number>()).provide('buyer', type<string>()) {
  static perform = this.action().isolate(Find, { receive: { id: 'buyerId' }, provide: { user: 'buyer' }, recover: { with: Find } })
  static outer = this.action().isolate(Find, { receive: { id: 'buyerId' }, provide: { user: 'buyer' }, recover: GuestBuyer })
  static inner = this.action().isolate(Find, { receive: { id: 'buyerId' }, provide: { user: 'buyer' }, recover: Guest })
    .then(Greet) // error: needs the key `user`, which the class does not receive
  static unmapped = this.action()
    .isolate(Find, { receive: { id: 'buyerId' }, provide: { user: 'buyer' }, recover: Log }) // error: needs the key `id`
}
Trade.perform({ buyerId: 1 })
Trade.outer({ buyerId: 1 })

// A verb cannot write a key that the class only receives
export class Overwrites extends ById {
  static stored = this.action()
    .then(() => 1, { as: 'id' }) // error: The class only receives the key `id`
  static brought = this.action()
    .waitFor('go', { provide: { id: z.number() } }) // error: The class only receives the key `id`
}

// Outputs with a default, and outputs that may be missing
export class Counts extends ById.provide('count', type<number>(), { default: 0 }) {
  static perform = this.action((context) => exact<number>()(context.count)).branch(() => 1, { when: () => flag, as: 'count' })
}
exact<number>()((await Counts.performOrThrow({ id: 1 })).context.count)
export class FindOrCreate extends ById.provide('user', type<string>()) {
  static perform = this.action(MayFind)
    .branch(Log, { when: (context) => exact<string | undefined>()(context.user) })
    .then((context) => { context.user ??= 'guest' }, { provide: ['user'] })
  static unset = this.action(Find)
    .then(MayFind) // error: provides the key `user` with another type
}
FindOrCreate.perform({ id: 1 })

// An arm that ends the run leaves the other arms' keys certain
export class Ending extends ById.receive('kind', type<'member' | 'guest' | 'robot'>()).provide('user', type<string>()) {
  static perform = this.action().switch('kind', { member: Find, guest: { block: (chain) => chain.then(Guest) }, robot: (chain) => chain.fail('No') }).then(Greet)
  static other = this.action().switch('kind', { member: Find }, { otherwise: { block: (chain) => chain.cancel() } }).then(Greet)
  static branched = this.action().branch('stop', { when: () => flag, otherwise: Find }, (chain) => chain.terminate()).then(Greet)
  static recovered = this.action().branch('stop', { when: () => flag, otherwise: Find, recover: true }, (chain) => chain.fail())
    .then(Greet) // error: needs the key `user`
  static inside = this.action().switch('kind', { member: Find }, {
    otherwise: { block: (chain) => chain.then(Greet) }, // error: needs the key `user`
  })
}
exact<'id' | 'kind' | 'user'>()({} as keyof Awaited<ReturnType<typeof Ending.perform>>['context'])

// Recursive types
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json }
export class Echo extends App.receive({ parsed: z.json(), plain: type<Json>(), nested: type<{ list: Json[] }>() }).provide('copy', type<Json>()) {
  static later = this.action((context) => JSON.stringify([context.parsed, context.plain]))
  perform() {
    this.context.copy = this.context.parsed
    this.context.copy = this.context.plain
    this.context.copy = this.context.nested.list
    this.context.nested.list.push(1) // error: A received value is read-only
  }
}

// Object schemas
export class Filter extends App.receive(z.object({ from: z.number() }), { optional: true }) { perform() { exact<number | undefined>()(this.context.from) } }
Filter.perform()
export class Page extends App.receive(z.preprocess((raw) => ({ pageSize: Object(raw).page_size }), z.object({ pageSize: z.number() }))) {
  perform() { exact<number>()(this.context.pageSize) }
}
exact<number>()((await Page.performOrThrow({ page_size: 5 })).context.pageSize)
