import { makeCalls } from '../model/real/calls.js'
import { ownBackend } from '../support/own-backend.js'

/** The ways to run a flow, each with the release that brought it. */
export const MODES = [
  { name: 'sync', since: '1.0' },
  { name: 'async', since: '1.0', isAsync: true },
  { name: 'stored', since: '1.0', isAsync: true, isStored: true },
  { name: "stored with `save: 'steps'`", since: '1.1', isAsync: true, isStored: true, settings: { save: 'steps' } },
]

/** Many classes share a name, which keys and stored positions must cope with. */
const nameOf = (id) => `Class${id % 2}`

/**
 * Makes the calls of a prepared scenario under one library. If the backend has a run already, it goes on from there. For each call
 * it returns all that a user could compare, as lists: what ran, with which keys, and each result as JSON.
 */
export async function observe(library, scenario, backend = ownBackend()) {
  const { isStored, settings } = scenario.mode
  const store = isStored && { store: library.createStore(backend) }
  const seen = []
  for (const call of await makeCalls(scenario, { library, nameOf, settings: { ...store, ...settings } })) {
    const found = isStored && (await call.find())
    seen.push({
      log: [...call.logs.main, ...call.logs.background.toSorted()],
      keys: [...call.keys.main, ...call.keys.background.toSorted()],
      results: [...call.results, ...(found ? [found] : [])].map((result) => JSON.stringify(result)),
      thrown: call.thrown ? [call.thrown] : [],
    })
  }
  return seen
}

/** The rows after each write of a scenario: every state in which a deployment or a crash could leave it. */
export async function statesOf(library, scenario) {
  const states = []
  await observe(library, scenario, ownBackend({ onWrite: (rows) => states.push(rows) }))
  return states
}
