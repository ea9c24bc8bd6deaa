import { setTimeout } from 'node:timers/promises'

const TABLES = `
  create schema bank;
  create table bank.requests (key text, uid text, kind text, purpose text, began float8, trail text[]);
  create table bank.entries (id serial, key text primary key, uid text, kind text, purpose text, charge int);
  create table bank.firsts (uid text, event text, asker text, primary key (uid, event))`

/** Milliseconds by a clock that all the processes of the machine share. */
const now = () => Number(process.hrtime.bigint()) / 1e6

/** A bank that books one entry for each idempotency key, and writes down every request. */
export class Bank {
  constructor(pool) {
    this.pool = pool
  }

  open() {
    return this.pool.query(TABLES)
  }

  /** Gives the entry's `id`, and whether this request made it. A refund with no `charge` voids the whole purpose. */
  async book({ idempotencyKey, uid }, kind, purpose, { charge, trail } = {}) {
    const [entry] = await this.#insist(
      `with request as (insert into bank.requests values ($1, $2, $3, $4, $5, $6))
       insert into bank.entries (key, uid, kind, purpose, charge) values ($1, $2, $3, $4, $7)
       on conflict (key) do update set key = excluded.key returning id, xmax = 0 as "isNew"`,
      [idempotencyKey, uid, kind, purpose, now(), trail, charge],
    )
    return entry
  }

  /** Writes down a step that moves no money. */
  async note({ idempotencyKey, uid }, purpose, trail) {
    const values = [idempotencyKey, uid, purpose, now(), trail]
    await this.#insist("insert into bank.requests values ($1, $2, 'note', $3, $4, $5)", values)
  }

  /** True for one caller only, in whichever process. */
  async isFirst(uid, event) {
    const asker = crypto.randomUUID()
    const [first] = await this.#insist(
      'insert into bank.firsts values ($1, $2, $3) on conflict (uid, event) do update set uid = $1 returning asker',
      [uid, event, asker],
    )
    return first.asker === asker
  }

  async books() {
    const requests = await this.#insist('select * from bank.requests order by began')
    return { requests, entries: await this.#insist('select * from bank.entries order by id') }
  }

  /** Each statement is safe to repeat, so a restart of Postgres never leaves a step unsure of what it did. */
  async #insist(sql, values) {
    for (; ; await setTimeout(50)) {
      try {
        return (await this.pool.query(sql, values)).rows
      } catch (error) {
        const isBadStatement = /^(22|23|42)/.test(error.code)
        if (isBadStatement) throw error
      }
    }
  }
}
