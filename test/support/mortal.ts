import { expect } from 'vitest'
import { gate, journal, organize, pause } from './helpers.js'
import { tapped } from './stores.js'

/**
 * A world whose run `a` can lose its process. `note(name)` is a step that logs its name, and never ends if it is the next
 * in `deaths`; its lease then runs out. `keys` has the idempotency keys of each name.
 */
export function mortal(save = 'waits', options = undefined) {
  const here = tapped(options)
  const App = here.App.configure({ save })
  const { log, note } = journal()
  const [deaths, keys] = [[], {}]
  let died = gate()
  const step = (name, more) =>
    note(name, (...args) => {
      keys[name] = [...(keys[name] ?? []), args.at(-1)?.idempotencyKey]
      if (deaths[0] !== name) return more?.(...args)
      died.open(deaths.shift())
      return new Promise(() => {})
    })
  return {
    ...here,
    App,
    log,
    keys,
    note: step,
    flow: (build, Base = App) => organize(build, Base),
    /** A step's options, with a rollback that logs `undo <name>`. */
    undo: (name, more) => ({ rollback: step(`undo ${name}`, more) }),
    async crashAt(name, call) {
      deaths.push(name)
      died = gate()
      expect(await Promise.race([died.opened, call()])).toBe(name)
      await pause(5)
      await here.edit('a', () => ({ lease: 0 }))
    },
  }
}

export const start = (Flow, params = {}, options = {}) => Flow.perform(params, { uid: 'a', ...options })
