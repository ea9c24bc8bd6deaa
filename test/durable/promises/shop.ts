import { describe } from 'vitest'
import { createStore } from '../../../src/durable/index.js'
import { eachStore } from '../../support/each-store.js'
import { journal, organize } from '../../support/helpers.js'
import { world } from '../../support/stores.js'

const METHODS = ['insert', 'read', 'update', 'due', 'list', 'prune', 'close']

/** Defines the tests once for each store and save mode. `define` gets a way to open a shop, and the store's name. */
export function onEveryStore(define) {
  describe.each(eachStore())('on %s', (name, open) => {
    describe.each(['waits', 'steps'])('saving %s', (save) => define((options) => shop(open(options), save), name))
  })
}

function shop(store, save) {
  const here = world(undefined, store)
  const App = save === 'waits' ? here.App : here.App.configure({ save })
  const { log, note } = journal()
  return {
    ...here,
    App,
    log,
    note,
    flow: (build) => organize(build, App),
    /** A chain that begins with a step whose rollback is a refund. */
    charged: (build) => organize((chain) => build(chain.then(note('charge'), { rollback: note('refund') })), App),
    /** The same rows, as another process has them, with `tap(proceed, method, args)` before each of the seven methods. */
    through(tap, options) {
      const methods = METHODS.map((method) => [
        method,
        async (...args) => tap(() => here.backend[method](...args), method, args),
      ])
      return createStore(Object.fromEntries(methods), options)
    },
  }
}

/** A payment provider, which ignores a key that it has seen. */
export function provider() {
  const keys = new Set()
  const books = []
  return {
    books,
    book(entry, { idempotencyKey }) {
      if (!keys.has(idempotencyKey)) books.push(entry)
      keys.add(idempotencyKey)
    },
  }
}
