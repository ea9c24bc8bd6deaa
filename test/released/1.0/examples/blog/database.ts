import { join } from 'node:path'
import Database from 'libsql'
import type { ScopedService } from 'ni-flow/http'
import { sqliteStore } from 'ni-flow/sqlite'

const folder = process.env.BLOG_DATA ?? '.'

// Waiting runs have a file of their own, since SQLite has one writer at a time and a request holds that place.
export const store = sqliteStore(join(folder, 'flows.db'))

const database = new Database(join(folder, 'blog.db'))

database.exec(`
  create table if not exists users (name text primary key, token text unique, moderates integer);
  create table if not exists posts (id integer primary key, author text, title text, text text);
  create table if not exists comments (key text primary key, post integer, author text, text text);
  create table if not exists outbox (subject text);
  insert or ignore into users values ('writer', 'writer-token', 0), ('moderator', 'moderator-token', 1)`)

export function sql<Row>(text: string, ...values: unknown[]): Row[] {
  return database.prepare(text).all(values) as Row[]
}

export interface Transaction {
  readonly sql: typeof sql
  end(): void
}

let turn: Promise<unknown> = Promise.resolve()

/** A transaction for each request. They take turns on the one connection. */
export const transaction: ScopedService<Transaction> = {
  create: () =>
    new Promise((begun, failed) => {
      const begin = (end: (value?: unknown) => void): void => {
        database.exec('begin immediate')
        begun({ sql, end })
      }
      turn = turn.then(() => new Promise(begin)).catch(failed)
    }),
  finalize({ end }, result) {
    try {
      database.exec(result.success ? 'commit' : 'rollback')
    } finally {
      end()
    }
  },
}
