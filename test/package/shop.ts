import { fork } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { project } from './tools.js'

let shops = 0

/** Starts processes of `programs/shop.js` that share a store and a log. They are killed when the test ends. */
export function openShop({ onTestFinished, expect }, shared) {
  const cwd = project({ 'shop.js': readFileSync('test/package/programs/shop.js'), effects: '', errors: '' })
  const name = `shop${++shops}`
  const read = (file) =>
    readFileSync(join(cwd, file), 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))

  async function start(settings) {
    const child = fork('shop.js', [JSON.stringify({ ...shared, name, ...settings })], { cwd, execArgv: [] })
    const died = once(child, 'exit').then(([code, signal]) => ({ died: signal ?? code }))
    onTestFinished(() => {
      child.kill('SIGKILL')
      return died
    })
    const answer = () => Promise.race([once(child, 'message').then(([message]) => message), died])
    expect(await answer()).toBe('ready')
    return {
      died,
      signal: (name) => child.kill(name),
      /** One at a time. It gives the facts of the result, or `{ rejected }`, or `{ died }`. */
      call(...command) {
        child.send(command)
        return answer()
      },
    }
  }

  return {
    start,
    /** A process whose lease soon runs out, with the faults that follow its effects. */
    victim: (at, settings) => start({ lease: '2s', at, ...settings }),
    eventually: (read) => expect.poll(read, { timeout: 90_000, interval: 50 }),
    /** Every call of an effect. */
    calls: () => read('effects').map(({ name }) => name),
    /** The effects as a provider books them, which ignores a key that it has seen. */
    books: () =>
      read('effects')
        .filter(({ key }, index, all) => all.findIndex((other) => other.key === key) === index)
        .map(({ name }) => name),
    errors: () => read('errors'),
  }
}
