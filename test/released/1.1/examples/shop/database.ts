import { PGlite } from '@electric-sql/pglite'
import { integer, type PgDatabase, pgTable, text } from 'drizzle-orm/pg-core'
import { drizzle, type PgliteQueryResultHKT } from 'drizzle-orm/pglite'

export const products = pgTable('products', {
  sku: text().primaryKey(),
  cents: integer().notNull(),
  stock: integer().notNull(),
})

export const orders = pgTable('orders', {
  id: text().primaryKey(),
  sku: text().notNull(),
  quantity: integer().notNull(),
  total: integer().notNull(),
})

/** The database, or a transaction in it. */
export type Database = PgDatabase<PgliteQueryResultHKT>

/** Postgres inside this process. With no folder, it lives in memory. */
export async function openDatabase(folder?: string) {
  const client = new PGlite(folder)
  await client.exec(`
    create table if not exists products (sku text primary key, cents integer not null, stock integer not null);
    create table if not exists orders (
      id text primary key, sku text not null references products, quantity integer not null, total integer not null
    );
  `)
  return drizzle({ client })
}
