import { expect, test } from 'vitest'
import { Interactor } from '../../src/index.js'
import { interactor } from '../support/helpers.js'

class Services {
  #count = 0
  db = 'pool'
  get count() {
    return this.#count
  }
  next() {
    return ++this.#count
  }
  users() {
    return `users ${this.next()} in ${this.db}`
  }
}

const look = (base, env, body) =>
  interactor(Interactor.configure({ env: base }), (_, flow) => body(flow.env)).performSync({}, { env }).value

test("an env with private fields works under a call's env, and its other methods see what lies over it", () => {
  const services = new Services()
  expect([look(services, { db: 'tx' }, (env) => [env.users(), env.count]), services.count]).toEqual([
    ['users 1 in tx', 1],
    1,
  ])
})

test('two class instances both keep their members, and the top one wins', () => {
  class Request {
    #user = 'u'
    get db() {
      return `tx of ${this.#user}`
    }
  }
  expect(look(new Services(), new Request(), (env) => env.users())).toBe('users 1 in tx of u')
})

test('an env that is a class instance keeps its state under other envs', () => {
  let opened = 0
  class Stateful {
    n = 0
    get db() {
      this.pool ??= ++opened
      return this.pool
    }
    next() {
      // This was once this.#n.
      return [++this.n, this.db, this.tag, 'a.#b'].slice(0, 3).join(' ')
    }
  }
  const env = new Stateful()
  expect(['x', 'y'].map((tag) => look(env, { tag }, (all) => all.next()))).toEqual(['1 1 x', '2 1 y'])
})

test('a method that reaches a private field through super works under another env', () => {
  class Doubled extends Services {
    next() {
      return super.next() * 2
    }
  }
  expect(look(new Doubled(), { db: 'tx' }, (env) => env.next())).toBe(2)
})
