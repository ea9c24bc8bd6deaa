import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { dirname } from 'node:path'
import { Redis } from 'ioredis'
import { onTestFinished } from 'vitest'
import { freePort, required } from '../support/servers.js'
import { eventually, scratchFile } from '../support/stores.js'

/** A Redis cluster of one node on loopback, which has every slot. */
export async function startCluster() {
  const node = { host: '127.0.0.1', port: await freePort() }
  const settings = {
    bind: node.host,
    port: node.port,
    dir: dirname(scratchFile()),
    save: '',
    'cluster-enabled': 'yes',
    'cluster-port': await freePort(),
    'cluster-announce-ip': node.host,
  }
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value])
  const child = spawn(required('redis-server'), args, { stdio: 'ignore' })
  onTestFinished(() => child.kill('SIGKILL') && once(child, 'exit'))
  const admin = new Redis(node).on('error', () => {})
  await admin.call('cluster', 'addslotsrange', 0, 16_383)
  await eventually(() => admin.call('cluster', 'info')).toContain('cluster_state:ok')
  admin.disconnect()
  return node
}
