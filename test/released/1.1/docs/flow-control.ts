import { Interactor, TimeoutError, type } from 'ni-flow'

class Reserve extends Interactor.receive('seat', type<string>()).provide('ticket', type<string>()) {
  perform() {
    this.context.ticket = `T-${this.context.seat}`
  }
  rollback() {
    console.log('released', this.context.ticket)
  }
}

class Book extends Interactor.receive('seats', type<string[]>()) {
  static perform = this.action()
    .each('seats', Reserve, { as: 'seat', collect: { ticket: 'tickets' } })
    .fail('Payment refused')
}

await Book.perform({ seats: ['1A', '1B'] })
// → released T-1B
// → released T-1A

const db = {
  name: 'pool',
  async transaction(work: (tx: { name: string }) => Promise<unknown>) {
    await work({ name: 'tx' }).then(
      () => console.log('commit'),
      () => console.log('abort'),
    )
  },
}

class Transfer extends Interactor.configure({ env: { sql: { name: db.name } } }) {
  static perform = this.action().around(
    (run) => db.transaction((tx) => run({ env: { sql: tx } })),
    (chain) => chain.then((_, flow) => flow.fail(`No funds in ${flow.env.sql.name}`)),
  )
}

console.log((await Transfer.perform()).errors.fullMessages)
// → abort
// → [ 'No funds in tx' ]

let calls = 0

class Fetch extends Interactor.receive('url', type<string>()).provide('page', type<string>()) {
  async perform() {
    if (++calls === 1) await new Promise(() => {})
    this.context.page = `page ${calls}`
  }
}

class Browse extends Interactor.receive('url', type<string>()).provide('page', type<string>()) {
  static perform = this.action(Fetch, {
    timeout: '20ms',
    retry: { attempts: 3, delay: '5ms', backoff: 'exponential', on: TimeoutError },
    cache: { ttl: '10m', max: 100 },
  })
}

for (const url of ['/a', '/a', '/b']) console.log((await Browse.perform({ url })).context.page)
// → page 2
// → page 2
// → page 3
