import { Interactor, type } from 'ni-flow'
import { exact } from './exact.js'

interface Db { transaction<T>(work: (tx: Db) => Promise<T>): Promise<T>; count(): number }
interface Builder { transaction(): { execute<T>(work: (tx: Builder) => Promise<T>): Promise<T> } }
interface Prisma { $transaction<T>(work: (tx: Omit<Prisma, '$transaction'>) => Promise<T>): Promise<T>; name: string }

const Loose = Interactor.dependsOn({ db: type<Db>(), kysely: type<Builder>(), prisma: type<Prisma>() })
const Strict = Loose.configure({ strict: true })

class Count extends Strict.provide('count', type<number>()) {
  perform() { this.context.count = this.flow.env.db.count() }
}
class Show extends Strict.receive('count', type<number>()) {
  perform() {}
}

export class InStrictMode extends Strict.receive('id', type<number>()) {
  static perform = this.action()
    .transaction('db', (chain) => chain.then(Count), { retry: 3, undoneByDatabase: true, savepoint: true })
    .then((context) => exact<number>()(context.count))
    .transaction('kysely', (chain) => chain.then(Show), { begin: (db, work) => db.transaction().execute(work) })
    .transaction('prisma', (chain) => chain.then(Show), { begin: (db, work) => db.$transaction(work) })
  static undone = this.action().transaction('db', (chain) => chain.then(Count), { rollback: (context) => exact<number>()(context.count) })
  static recovered = this.action()
    .transaction('db', (chain) => chain.then(Count), { recover: true })
    .then(Show) // error: `count`
  static unknown = this.action()
    .transaction('bd', (chain) => chain.then(Count)) // error: has no service `bd`
  static builder = this.action()
    .transaction('kysely', (chain) => chain.then(Count)) // error: Give the option `begin`
  static noMethod = this.action()
    .transaction('prisma', (chain) => chain.then(Count), { retry: 2 }) // error: Give the option `begin`
  static wrongBegin = this.action()
    .transaction('db', (chain) => chain, { begin: (db, work) => db.$transaction(work) }) // error: '$transaction' does not exist
  static unmet = this.action()
    .transaction('db', (chain) => chain.then(Show)) // error: needs the key `count`
}

export class InLooseMode extends Loose {
  static perform = this.action()
    .transaction('kysely', (chain) => chain.then(Count), { begin: (db, work) => db.transaction().execute(work) })
    .then((context) => exact<number>()(context.count))
  static unknown = this.action()
    .transaction('bd', (chain) => chain) // error: has no service `bd`
}

export class Configured extends Interactor.configure({ env: { db: {} as Db }, strict: true }) {
  static perform = this.action().transaction('db', (chain) => chain.then((_, flow) => flow.env.db.count()))
}

export class WithNone extends Interactor {
  static perform = this.action()
    .transaction('db', (chain) => chain) // error: has no service `db`
}
