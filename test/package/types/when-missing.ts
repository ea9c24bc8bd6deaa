import { Interactor, type } from 'ni-flow'
import { exact } from './exact.js'

type User = { id: number }
class Find extends Interactor.provide('user', type<User>(), { optional: true }) {}
class Create extends Interactor.provide('user', type<User>()) {}
class Greet extends Interactor.receive('user', type<User>()) {}
declare const either: 'id' | 'user'
const Strict = Interactor.configure({ strict: true })

export class Loose extends Interactor.receive('id', type<number>()) {
  static perform = this.action(Find).branch(Create, { whenMissing: 'user' }).then(Greet).then((context) => exact<number>()(context.user.id))
  static other = this.action(Find).branch(Create, { whenMissing: 'user', otherwise: Greet }).then(Greet)
  static seen = this.action(Find).branch(Create, { whenMissing: 'user', otherwise: (context) => exact<number>()(context.user.id) })
  static unseen = this.action(Find).branch(Create, { when: () => true, otherwise: (context) => context.user.id }) // error: possibly 'undefined'
  static unknown = this.action(Find).branch(Create, { whenMissing: either, otherwise: (context) => context.user.id }) // error: possibly 'undefined'
  static eitherAfter = this.action(Find).branch(Create, { whenMissing: either }).then(Greet) // error: the key `user`
  static eitherOther = this.action(Find).branch(Create, { whenMissing: either, otherwise: Greet }) // error: the key `user`
  static unsure = this.action(Find).branch(Find, { whenMissing: 'user' }).then(Greet) // error: the key `user`
  static recovered = this.action(Find).branch(Create, { whenMissing: 'user', recover: true }).then(Greet) // error: the key `user`
  static first = this.action(Find).branch(Greet, { whenMissing: 'user' }) // error: the key `user`
  static slip = this.action(Find).branch(Create, { whenMissing: 'usr' }) // error: usr
  static neither = this.action(Find).branch(Create, { name: 'create' }) // error: 'when' is missing
}

export class Output extends Strict.provide('user', type<User>()) {
  static perform = this.action(Find).branch(Create, { whenMissing: 'user' })
  static inline = this.action(Find).branch(() => ({ id: 1 }), { whenMissing: 'user', as: 'user' }).then(Greet)
}
Output.perform()

class Plain extends Strict.receive('id', type<number>()) {
  static perform = this.action(() => {})
}
export class Heir extends Plain.provide('user', type<User>()) {
  static perform = super.perform.then(Find).branch(Create, { whenMissing: 'user' }).then(Greet)
}
Heir.perform({ id: 1 })
export class OnlyFinds extends Plain.provide('user', type<User>()) {
  static perform = super.perform.then(Find)
}
OnlyFinds.perform({ id: 1 }) // error: does not surely provide the key `user`

export class Input extends Strict.mutate('user', type<User>(), { optional: true }) {
  static perform = this.action().branch(Create, { whenMissing: 'user' }).then(Greet)
  static guarded = this.action().branch('refuse', { whenMissing: 'user' }, (chain) => chain.fail('Sign in')).then(Greet)
  static unfilled = this.action().branch(() => {}, { whenMissing: 'user' }).then(Greet) // error: the key `user`
}

export class Open extends Interactor {
  static perform = this.action().branch(Create, { whenMissing: 'user' }).then(Greet)
}
Open.perform()
Open.perform({ user: { id: 1 } })
Open.perform({ user: 'ann' }) // error: not assignable
