// Makes SQLite statements fail under a store, and reports what another connection then sees.
//   node sqlite-faults.js <driver> fault <name> perform|resume
//   node sqlite-faults.js <driver> busy <name> first|later
//   node sqlite-faults.js <driver> locked <path> <uid> path|database
//   node sqlite-faults.js <driver> hold <path> <sql>
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { Interactor } from 'ni-flow'
import { sqliteStore } from 'ni-flow/sqlite'

const [driver, command, ...args] = process.argv.slice(2)
const loaded = createRequire(import.meta.url)(driver)
const Database = loaded.DatabaseSync ?? loaded
const note = 'x'.repeat(50_000)

function flowOn(source) {
  return class Order extends Interactor.configure({ store: sqliteStore(source), onError: () => {} }) {
    static perform = this.action().waitFor('paid', { provide: { note: undefined } })
  }
}

const answerOf = (call) =>
  call.then(
    ({ delivery, status }) => delivery ?? status,
    ({ code, message }) => `${code}: ${message}`,
  )

/** Reads under an exclusive lock, so it throws if the store has kept a lock. */
function outside(path, sql = 'select uid, status from ni_flow_runs where parent is null order by uid') {
  const database = new Database(path)
  database.exec('begin exclusive')
  const rows = database.prepare(sql).all()
  database.exec('commit')
  database.close()
  return rows.map((row) => Object.values(row).join(' ')).join(', ')
}

async function holdElsewhere(path, sql) {
  const holder = fork(fileURLToPath(import.meta.url), [driver, 'hold', path, sql])
  await once(holder, 'message')
  return () => Promise.all([once(holder, 'exit'), holder.disconnect()])
}

function onEachWrite(database, sql) {
  for (const verb of ['insert', 'update'])
    database.exec(`create trigger on_${verb} after ${verb} on ni_flow_runs begin ${sql}; end`)
  return () => database.exec('drop trigger on_insert; drop trigger on_update')
}

/** Each starts a fault, and returns what ends it. Only a rollback journal lets a lock stop a read or a commit at will. */
const FAULTS = {
  'a write lock': (_, path) => holdElsewhere(path, 'begin immediate'),
  'a lock that stops reads'(database, path) {
    database.exec('pragma journal_mode = delete')
    return holdElsewhere(path, 'begin exclusive')
  },
  'a lock that stops the commit'(database, path) {
    database.exec('pragma journal_mode = delete')
    return holdElsewhere(path, 'begin; select * from ni_flow_runs')
  },
  'a full disk'(database) {
    database.exec('pragma max_page_count = 1')
    return () => database.exec('pragma max_page_count = 100000')
  },
  'a trigger that fails after the write': (database) => onEachWrite(database, "select raise(fail, 'refused')"),
  'a trigger that rolls back': (database) => onEachWrite(database, "select raise(rollback, 'refused')"),
  'a constraint that fails at the commit'(database) {
    database.exec(
      'pragma foreign_keys = on; create table audit (uid references ni_flow_runs deferrable initially deferred)',
    )
    return onEachWrite(database, "insert into audit values ('nobody')")
  },
  'an old snapshot'(database, path) {
    database.exec(`create table numbers as ${NUMBERS}`)
    const rows = halfRead(database, 'select * from numbers')
    outside(path, 'delete from numbers returning n')
    return () => [...rows]
  },
}

const NUMBERS = 'with recursive list(n) as (select 1 union all select n + 1 from list where n < 500) select n from list'

function halfRead(database, sql) {
  const statement = database.prepare(sql)
  const rows = statement.iterate()
  rows.next()
  // node:sqlite ends a statement that is collected.
  return { statement, [Symbol.iterator]: () => rows }
}

/** Each starts to write 500 rows as the application, and returns what commits them. */
const WORK = {
  'a transaction'(database) {
    database.exec(`begin; insert into numbers ${NUMBERS}`)
    return () => database.exec('commit')
  },
  'a savepoint'(database) {
    database.exec(`savepoint mine; insert into numbers ${NUMBERS}`)
    return () => database.exec('release mine')
  },
  'an unfinished write'(database) {
    const rows = halfRead(database, `insert into numbers ${NUMBERS} returning n`)
    return () => [...rows]
  },
}

const COMMANDS = {
  /** The call after the fault is the other one, since to repeat a statement is to reset it. */
  async fault(name, victim) {
    const path = `${process.pid}.db`
    const database = new Database(path)
    const Order = flowOn(database)
    await Order.perform({}, { uid: 'old' })
    database.exec('pragma busy_timeout = 20')
    const calls = [() => Order.perform({ note }, { uid: 'new' }), () => Order.resume('old', 'paid', { note })]
    if (victim === 'resume') calls.reverse()
    const end = await FAULTS[name](database, path)
    const during = await answerOf(calls[0]())
    await end()
    return { during, left: outside(path), next: await answerOf(calls[1]()), committed: outside(path) }
  },

  async busy(name, when) {
    const path = `${process.pid}.db`
    const database = new Database(path)
    database.exec('create table numbers (n)')
    const Order = flowOn(database)
    if (when === 'later') await Order.findRun('new')
    const commit = WORK[name](database)
    const during = [await answerOf(Order.perform({}, { uid: 'refused' })), await answerOf(Order.findRun('refused'))]
    commit()
    await Order.perform({}, { uid: 'new' })
    return { during, numbers: outside(path, 'select count(*) from numbers'), committed: outside(path) }
  },

  /** Goes a call at a time, as it is told, and is killed at the end. */
  async locked(path, uid, given) {
    const Order = flowOn(given === 'path' ? path : new Database(path))
    for (const call of [
      () => Order.perform({}, { uid }),
      () => Order.perform({}, { uid: `${uid} refused` }),
      () => Order.resume(uid, 'paid', { note }),
    ]) {
      process.send(await answerOf(call()))
      await once(process, 'message')
    }
  },

  async hold(path, sql) {
    const database = new Database(path)
    database.exec(sql)
    process.send('held')
    await once(process, 'disconnect')
    database.exec('rollback')
  },
}

const report = await COMMANDS[command](...args)
if (report) console.log(JSON.stringify(report))
