import { build, causeText, PARAMS } from '../model/trees.js'
import { ownBackend } from '../support/own-backend.js'

const UID = 'run'

/** The ways to run a flow, each with the release that brought it. */
export const MODES = [
  { name: 'sync', since: '1.0', slow: false },
  { name: 'async', since: '1.0', slow: true },
  { name: 'stored', since: '1.0', slow: true, waits: true },
  { name: "stored with `save: 'steps'`", since: '1.1', slow: true, waits: true, settings: { save: 'steps' } },
]

/**
 * Runs a flow to its end under one library, and answers each wait. If the backend has the run already, it goes on from there.
 * Returns all that a user could compare: what ran, with which keys, and each result as JSON.
 */
export async function observe(library, flow, { slow, waits, settings }, backend = ownBackend()) {
  const seen = { log: [], keys: [], results: [], thrown: [] }
  const store = waits && { store: library.createStore(backend) }
  const Base = library.Interactor.configure({ onError() {}, ...store, ...settings })
  // New classes for each call, as another process would have.
  const fresh = () => build(flow, seen.log, { slow, waits, library, Base, keys: seen.keys })
  const noted = (result) => {
    seen.results.push(JSON.stringify(result))
    return result
  }
  try {
    let result = noted(await fresh()[slow ? 'perform' : 'performSync'](PARAMS, { uid: UID }))
    while (result.status === 'waiting') {
      const [key] = result.waitingFor
      result = noted(await fresh().resume(UID, key, { [key]: 'signal' }))
    }
  } catch (error) {
    seen.thrown.push(causeText(error))
  }
  const found = waits && (await fresh().findRun(UID))
  if (found) noted(found)
  return seen
}

/** The rows after each write of a whole run: every state in which a deployment or a crash could leave it. */
export async function statesOf(library, flow, mode) {
  const states = []
  await observe(library, flow, mode, ownBackend({ onWrite: (rows) => states.push(rows) }))
  return states
}
