import { fork } from 'node:child_process'
import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'

/** Three worker processes, and the harm that can be done to them. One that dies is started again. */
export class Cluster {
  /** The exits that nobody asked for. */
  crashes = []
  /** How often a process killed itself, as some plans tell it to. */
  plannedDeaths = 0
  #isStopping = false
  #nodes = []
  #replies = new Map()
  #calls = 0

  constructor(args, random) {
    this.args = args
    this.random = random
  }

  start() {
    return Promise.all([0, 1, 2].map((index) => this.#spawn(index)))
  }

  /** Asks any node. No answer counts as a fault, as it would for an HTTP client. */
  async call(message) {
    const id = this.#calls++
    const node = this.#nodes[this.random(3)]
    const reply = new Promise((resolve) => this.#replies.set(id, resolve))
    if (!node.isReady) return { fault: 'down' }
    node.send({ id, ...message }, () => {})
    return Promise.race([reply, node.exited, setTimeout(5000, { fault: 'silent' }, { ref: false })])
  }

  async kill(index) {
    await this.#end(this.#nodes[index])
    await this.#nodes[index].started
  }

  /** For longer than the lease. */
  async pause(index) {
    const node = this.#nodes[index]
    node.kill('SIGSTOP')
    await setTimeout(2600)
    node.kill('SIGCONT')
  }

  stop() {
    this.#isStopping = true
    return Promise.all(this.#nodes.map((node) => this.#end(node)))
  }

  #end(node) {
    node.isDoomed = true
    node.kill('SIGKILL')
    return node.exited
  }

  #spawn(index) {
    const node = fork(new URL('node.js', import.meta.url), this.args, { execArgv: [] })
    this.#nodes[index] = node
    node.exited = once(node, 'exit').then(([code, signal]) => {
      node.isReady = false
      if (signal !== 'SIGKILL') this.crashes.push(code ?? signal)
      else if (!node.isDoomed) this.plannedDeaths++
      if (signal === 'SIGKILL' && !this.#isStopping) this.#spawn(index)
      return { fault: 'killed' }
    })
    node.on('message', (reply) => {
      if (reply.isReady) node.isReady = true
      else this.#replies.get(reply.id)?.(reply)
    })
    node.started = Promise.race([once(node, 'message'), node.exited])
    return node.started
  }
}
