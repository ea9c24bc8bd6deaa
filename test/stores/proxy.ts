import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { onTestFinished } from 'vitest'

/** A loopback proxy to the server at `url`, whose connections can go silent as they do when a firewall forgets them. */
export async function startProxy(url) {
  const target = new URL(url)
  const port = Number(target.port)
  const pairs = []
  let isMute = false
  const server = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect({ port, host: '127.0.0.1', allowHalfOpen: true })
    const pair = { near, far, up: !isMute, down: !isMute }
    pairs.push(pair)
    near.on('data', (bytes) => pair.up && far.write(bytes)).on('end', () => pair.up && far.end())
    far.on('data', (bytes) => pair.down && near.write(bytes)).on('end', () => pair.down && near.end())
    for (const socket of [near, far]) socket.setNoDelay().on('error', () => {})
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const stop = () => {
    server.close()
    for (const { near, far } of pairs) for (const socket of [near, far]) socket.destroy()
  }
  onTestFinished(stop)
  target.port = server.address().port
  return {
    url: String(target),
    stop,
    /** Those that are open now. With `answers`, the server still hears them. With `all`, later ones are silent too. */
    silence(what = 'open') {
      isMute = what === 'all'
      for (const pair of pairs) Object.assign(pair, { up: what === 'answers', down: false })
    },
  }
}
