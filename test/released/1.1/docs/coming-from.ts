import { FailureError, Interactor, present, type } from 'ni-flow'
import { createDispatcher, type DispatchRequest, extendAction, fromCallback } from 'ni-flow/dispatch'
import { memoryStore } from 'ni-flow/durable'
import { createApp } from 'ni-flow/http'
import { z } from 'zod'

class Register extends Interactor.configure({ store: memoryStore() }).mutate('state', type<string>()) {
  static perform = this.action().waitFor('confirmed').then('activate')
  activate() {
    this.context.state = 'active'
  }
}

const { uid } = await Register.perform({ state: 'new' })
console.log((await Register.resume(uid, 'confirmed')).context.state) // → active

const authorise = ({ input, error }: DispatchRequest<string>) => (input === 'admin' ? input : error('forbidden'))
const core = { pre: { name: 'auth', run: authorise }, handler: () => ['report'] } as const
const asJson = ({ input }: DispatchRequest) => JSON.stringify({ data: input })

const station = createDispatcher({ actions: { json: extendAction(core, { post: asJson, failure: { auth: asJson } }) } })
console.log((await station('json', 'admin')).output) // → {"data":["report"]}
console.log((await station('json', 'guest')).output) // → {"data":"forbidden"}

const box = createDispatcher({
  env: { factor: 3 },
  global: { pre: ({ input }) => Number(input) },
  actions: { scale: fromCallback<number, number, { factor: number }>((env, input, done) => done(null, input * env.factor)) },
})
console.log((await box(['scale', 'scale'], '2')).output) // → 18

class LoadShop extends Interactor.configure({ env: { db: 'pool' } }).receive('id', z.coerce.number()) {
  static resultName = 'shop'
  perform() {
    return { id: this.context.id, from: this.flow.env.db }
  }
}

const shops = createApp({
  routes: ':receive\n  /shops/$id ->\n    GET -> load_shop -> :respond <- shop',
  actions: { load_shop: LoadShop },
  views: { shop: ({ shop }) => shop },
  scoped: { db: { create: () => 'transaction' } },
})
console.log(await (await shops.request('/shops/7')).text()) // → {"id":7,"from":"transaction"}

class FindPeople extends Interactor.receive('name', z.string().transform((name) => name.toLowerCase()), { default: 'ALL' })
  .provide('found', type<string>()) {
  perform() {
    this.context.found = `people named ${this.context.name}`
  }
}

class Search extends Interactor.receive('term', present<string>()) {
  static perform = this.action().isolate(FindPeople, { receive: { name: 'term' }, provide: ['found'], cache: { ttl: '1m' } }).terminate()
}

const { result } = await createDispatcher({ actions: { search: Search } })('search', { term: 'X' })
console.log(result.status, (await FindPeople.perform()).context.found) // → terminated people named all

class CountUp extends Interactor.mutate('count', present<number>()).failsWith('too_many', type<{ limit: number }>()) {
  static perform = this.action().repeat('increment', { times: 5 })
  increment() {
    if (++this.context.count === 3) this.flow.failWith('too_many', { limit: 3 })
  }
}

const { failure, context } = await CountUp.perform({ count: 0 })
console.log(failure?.code, failure?.details, context) // → too_many { limit: 3 } { count: 3 }

class Account extends Interactor.receive('email', z.email(), { onViolation: 'fail' }) {
  static check = this.action('verify')
  static perform = this.check.then('greet')
  verify() {
    if (this.context.email.startsWith('taken')) this.context.errors.merge({ email: ['is taken'] })
  }
  greet() {
    return `Welcome, ${this.context.email}`
  }
}

const results = await Promise.all([{ email: 'new@example.com' }, { email: 'nonsense' }].map(Account.perform))
console.log(results.map(({ value, invalid }) => value ?? invalid)) // → [ 'Welcome, new@example.com', true ]

const thrown = await Account.performOrThrow({ email: 'taken@example.com' }).catch((error) => error)
console.log(thrown instanceof FailureError, thrown.message) // → true Account failed: email is taken
