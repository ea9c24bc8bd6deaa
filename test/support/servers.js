// Real servers for the tests, the soak and the benchmark: each on loopback, on a free port, in a folder of its own.
import { execFile, spawn, spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { promisify } from 'node:util'
import pg from 'pg'

const isRoot = process.getuid?.() === 0
const NOBODY = { uid: 65534, gid: 65534 }
const FAST_SHUTDOWN = 'SIGINT'
/** A last checkpoint would sync every database of the tests to disk, only for them to be deleted. */
const NO_CHECKPOINT = 'SIGQUIT'

export const PASSWORD = 'hunter2-secret'

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

/** Postgres and PgBouncer refuse to run as root, so their user must be able to enter the folder. */
function openFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'ni-flow-server-'))
  chmodSync(folder, 0o777)
  return folder
}

/** Debian keeps Postgres's server programs off the PATH, in a folder for each version. */
const DEBIAN = '/usr/lib/postgresql'
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : []
const PATH = [process.env.PATH, '/usr/sbin', ...versions.map((version) => join(DEBIAN, version, 'bin'))].join(delimiter)
const env = { ...process.env, PATH }

/** Returns the name of a program, or says how to install it. */
export function required(program, debianPackage = program) {
  if (spawnSync(program, ['--version'], { env }).status === 0) return program
  throw new Error(`This test needs ${program} on the PATH. On Debian or Ubuntu, run: apt-get install ${debianPackage}`)
}

export const uniqueName = (prefix) => `${prefix}_${randomBytes(6).toString('hex')}`

/** The rows of a statement, on a connection of its own. */
export async function sql(url, text) {
  const client = new pg.Client(url)
  await client.connect()
  return (await client.query(text).finally(() => client.end())).rows
}

/** The URL of a new, empty database on the same server. */
export async function createDatabase(url, options = '') {
  const name = uniqueName('test')
  await sql(url, `create database ${name} ${options}`)
  return new URL(name, url).href
}

async function isListening(port) {
  const socket = connect(port, '127.0.0.1')
  const isUp = await once(socket, 'connect').then(
    () => true,
    () => false,
  )
  socket.destroy()
  return isUp
}

/** Resolves, once the server answers, with a function that stops it by a signal. */
async function launch(program, args, isUp, options) {
  const child = spawn(program, args, { env, stdio: 'ignore', ...options })
  const exited = once(child, 'exit')
  while (!(await isUp())) {
    if (child.exitCode !== null) throw new Error(`${program} did not start`)
    await setTimeout(20)
  }
  return async (signal) => {
    child.kill(signal)
    await exited
  }
}

async function startProgram(program, argsFor) {
  const [folder, port] = [openFolder(), await freePort()]
  const kill = await launch(required(program), argsFor(folder, port), () => isListening(port))
  async function stop() {
    await kill('SIGKILL')
    rmSync(folder, { recursive: true, force: true })
  }
  return { port, stop }
}

export async function startPostgres() {
  const initdb = required('initdb', 'postgresql')
  const [folder, port] = [openFolder(), await freePort()]
  const options = { env, cwd: folder, ...(isRoot && NOBODY) }
  writeFileSync(join(folder, 'password'), PASSWORD)
  const flags = ['--username=postgres', '--pwfile=password', '--auth=password', '--encoding=UTF8', '--no-sync']
  await promisify(execFile)(initdb, [...flags, 'data'], options)

  const url = `postgres://postgres:${PASSWORD}@127.0.0.1:${port}/postgres`
  const settings = ['--listen_addresses=127.0.0.1', '--unix_socket_directories=', '--max_connections=200']
  const start = () =>
    launch('postgres', ['-D', 'data', '-p', port, ...settings], () => sql(url, 'select 1').catch(() => false), options)
  let kill = await start()
  return {
    port,
    url,
    database: () => createDatabase(url),
    async restart(whileDown) {
      await kill(FAST_SHUTDOWN)
      await whileDown?.()
      kill = await start()
    },
    async stop() {
      await kill(NO_CHECKPOINT)
      rmSync(folder, { recursive: true, force: true })
    },
  }
}

export async function startRedis() {
  const server = await startProgram('redis-server', (folder, port) => [
    '--bind',
    '127.0.0.1',
    '--port',
    port,
    '--dir',
    folder,
    '--save',
    '',
  ])
  return { ...server, url: `redis://127.0.0.1:${server.port}` }
}

/** PgBouncer in transaction mode, with fewer server connections than clients and no prepared statements. */
export async function startPooler(url) {
  const target = new URL(url)
  const server = await startProgram('pgbouncer', (folder, port) => {
    const settings = `[databases]
pooled = host=127.0.0.1 port=${target.port} dbname=${target.pathname.slice(1)} user=postgres password=${PASSWORD}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1`
    writeFileSync(join(folder, 'pgbouncer.ini'), settings)
    return [...(isRoot ? ['-u', 'nobody'] : []), join(folder, 'pgbouncer.ini')]
  })
  return { ...server, url: `postgres://postgres@127.0.0.1:${server.port}/pooled` }
}
