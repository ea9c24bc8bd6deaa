import { rescueIn, rulesOf, type Scope } from '../../../interpreter/ports/durable.js'
import type { Rescue } from '../../../tree/nodes.js'
import type { StopEntry } from '../../format/entries.js'

// A saved error loses its class, so the `.rescueFrom` that was chosen for it is saved by the names of its classes.

export function describeRescue(scope: Scope, error: unknown, frame: number): StopEntry['rescue'] {
  const rescue = rescueIn(scope, error)
  if (!rescue) return undefined
  const classes = namesOf(rescue)
  return { frame, classes, nth: rescuesNamed(scope, classes).indexOf(rescue) }
}

/** The handlers of a scope that are for just these classes. */
export function rescuesNamed(scope: Scope, names: readonly string[]): Rescue[] {
  const { rescues = [] } = rulesOf(scope.node).rescuesOf(scope) ?? {}
  return rescues.filter((rescue) => String(namesOf(rescue)) === String(names))
}

/** Makes a revived error an instance of the class that its handler expects. It keeps its name. */
export function restoreClass(error: Error, { classes }: Rescue): void {
  const errorClass = classes.length === 1 ? classes[0] : classes.find(({ name }) => name === error.name)
  if (!errorClass || error instanceof errorClass) return
  Object.defineProperty(error, 'name', { value: (error as Error).name, writable: true, configurable: true })
  Object.setPrototypeOf(error, errorClass.prototype)
}

function namesOf({ classes }: Rescue): string[] {
  return classes.map(({ name }) => name)
}
