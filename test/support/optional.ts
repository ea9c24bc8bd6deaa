import { isInstalled } from './servers.js'

/** Whether some tests can run. They say why if not, and `.ci/run` makes that an error. */
export function isThere(isFound, tests, reason) {
  if (isFound) return true
  if (process.env.NI_FLOW_ALL_TESTS) throw new Error(`Cannot run ${tests}, because ${reason}`)
  process.stderr.write(`\nLeft out ${tests}, because ${reason}\n`)
  return false
}

export function has(program, tests) {
  return isThere(isInstalled(program), tests, `${program} is not installed.`)
}
