import { Interactor, type } from 'ni-flow'
import { memoryStore, startWorker } from 'ni-flow/durable'
import { sqliteStore } from 'ni-flow/sqlite'
import { z } from 'zod'
import { Charge, Guess, Label, Note } from './chains.js'
import { exact } from './exact.js'

class Money { cents = 0 }
const store = sqliteStore('flows.db', { codecs: [{ name: 'money', match: Money, store: (money: Money) => money.cents, fetch: (cents: number) => Object.assign(new Money(), { cents }) }] })
export const Base = Interactor.configure({ store, env: { quorum: 2 } }).receive('email', z.email())
export class Review extends Interactor { static uniqueId = 'review' }
const provide = { total: z.coerce.number() }

export class Onboard extends Base {
  static uniqueId = 'onboard'
  static perform = this.action()
    .waitFor('priced', { provide: { total: z.number() }, timeout: '7d', reminder: { after: '1d', run: (context) => exact<string>()(context.email) } })
    .waitFor({ all: ['paid', Review, ['approved', (context, flow) => (context.votes ?? 0) >= flow.env.quorum && context.email !== '']] }, { provide: { votes: type<number>() } })
    .waitFor({ any: [['ok', (context) => context.email === '']] })
    .sleep((context) => new Date(context.email))
    .checkpoint()
    .handoffTo('billing', { via: { send: (handoff) => exact<string>()(handoff.uid) }, continueFrom: 'billed' })
    .handoffTo('keyed', { via: { send: (handoff, { idempotencyKey }) => [exact<string>()(handoff.to), exact<string>()(idempotencyKey)] } })
    .handoffTo('queue', { via: { send(_handoff: object, _options?: { delay?: number }) {} } })
    .async(Note, { continueFrom: 'noted' })
    .then(Charge)
  static mistyped = this.action().waitFor('priced', { provide })
    .then(Label) // error: needs the key `total` with another type
  static timed = this.action().waitFor('priced', { provide, timeout: 1, onTimeout: Review })
    .then(Charge) // error: needs the key `total`
  static madeUp = this.action().waitFor('priced', { provide, timeout: 1, onTimeout: Guess }).then(Charge)
  static either = this.action().waitFor({ any: ['a', 'b'] }, { provide })
    .then(Charge) // error: needs the key `total`
  static handler = this.action()
    .waitFor('priced', { timeout: 1, onTimeout: Charge }) // error: needs the key `total`
}
const resumed = await Onboard.resume('uid', 'priced', { total: 1 }, { deliveryId: 'a', env: { quorum: 1 }, store: memoryStore() })
if (resumed.success) exact<number>()(resumed.context.total)
exact<'applied' | 'queued' | 'late' | undefined>()(resumed.delivery)
exact<string | undefined>()((await Onboard.findRun('uid'))?.context.chargeId)

// A flow that can wait may come back from performOrThrow unfinished, at any depth
export class Outer extends Base { static perform = this.action().isolate(Onboard, { receive: ['email'], provide: ['total'] }) }
exact<'success' | 'waiting' | 'running'>()((await Onboard.performOrThrow({ email: '' })).status)
exact<number | undefined>()((await Outer.performOrThrow({ email: '' })).context.total)
startWorker({ flows: [Onboard, Outer] })
