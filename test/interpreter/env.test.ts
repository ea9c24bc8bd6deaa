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
