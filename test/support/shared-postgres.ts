import { startPostgres } from './servers.js'

/** The global set-up of a suite whose files share one Postgres. They reach it through postgres.ts. */
export default async function start(project) {
  const { url, stop } = await startPostgres()
  project.provide('postgres', url)
  return stop
}
