// The Postgres that the files of a suite share. A test that restarts a server starts its own, with `startPostgres`.
import { inject } from 'vitest'
import { createDatabase, PASSWORD, sql, uniqueName } from './servers.js'

const server = inject('postgres')

export const suiteHasPostgres = server !== undefined

/** The URL of a new, empty database. `options` are those of `create database`. */
export function newDatabase(options = '') {
  if (!suiteHasPostgres)
    throw new Error('This suite has no Postgres. Add the file to NEED_SERVERS in vitest.config.ts.')
  return createDatabase(server, options)
}

/** A role with no rights, and the URL by which it reaches the database. Roles belong to the whole server. */
export async function newRole(database) {
  const name = uniqueName('app')
  await sql(database, `create role ${name} login password '${PASSWORD}'`)
  return { name, url: database.replace('//postgres:', `//${name}:`) }
}
