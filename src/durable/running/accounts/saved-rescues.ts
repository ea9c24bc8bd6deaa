import { errorClassesAround, rescueIn, rulesOf, type Scope } from '../../../interpreter/ports/durable.js'
import type { ErrorClass, Rescue } from '../../../tree/nodes.js'
import type { SavedRescue } from '../../format/entries.js'
import type { SettledStop } from '../session/phase.js'

/** A saved error loses its class, so the `.rescueFrom` that was chosen for it is saved by the names of its classes. */
export class SavedRescues {
  /** The saved errors that no handler has been given yet, each with its handler once the way down has come to that. */
  private readonly chosen = new Map<unknown, readonly [Scope, SavedRescue] | undefined>()

  expect({ error }: SettledStop): void {
    if (error) this.chosen.set(error, undefined)
  }

  /** Hears of each frame that is restored on the way down to that stop. */
  onFrame({ error, rescue }: SettledStop, scope: Scope, index: number): void {
    if (index === rescue?.frame) this.chosen.set(error, [scope, rescue])
  }

  takes(scope: Scope, error: unknown): boolean {
    return this.chosen.has(error) ? this.chosen.get(error)?.[0] === scope : rescueIn(scope, error) !== undefined
  }

  /** The handler of this scope that is about to get the error. If that throws it again, it goes on by its class. */
  give(scope: Scope, error: unknown): Rescue | undefined {
    if (!this.chosen.has(error)) return rescueIn(scope, error)
    const [rescuer, choice] = this.chosen.get(error) ?? []
    if (!choice || scope !== rescuer) return undefined
    const rescue = rescuesNamed(scope, choice.classes)[choice.nth]
    if (!rescue) return undefined
    this.chosen.delete(error)
    const copy = error as Error
    setClass(copy, classNamed(errorClassesAround(scope), choice.errorClass))
    setClass(copy, rescue.classes.length === 1 ? rescue.classes[0] : classNamed(rescue.classes, copy.name))
    return rescue
  }
}

export function describeRescue(scope: Scope, error: unknown, frame: number): SavedRescue | undefined {
  const rescue = rescueIn(scope, error)
  if (!rescue) return undefined
  const classes = namesOf(rescue)
  const errorClass = narrowestClassOf(error, errorClassesAround(scope))?.name
  return { frame, classes, nth: rescuesNamed(scope, classes).indexOf(rescue), errorClass }
}

/** Gives a revived error the narrowest of its old classes by which anything around the scope tells errors apart. */
export function restoreClass(copy: Error, names: readonly string[], scope: Scope): void {
  const known = errorClassesAround(scope)
  setClass(copy, names.map((name) => classNamed(known, name)).find(Boolean))
}

/** The handlers of a scope that are for just these classes. */
function rescuesNamed(scope: Scope, names: readonly string[]): Rescue[] {
  const { rescues = [] } = rulesOf(scope.node).rescuesOf(scope) ?? {}
  return rescues.filter((rescue) => String(namesOf(rescue)) === String(names))
}

function narrowestClassOf(error: unknown, classes: readonly ErrorClass[]): ErrorClass | undefined {
  const own = classes.filter((errorClass) => error instanceof errorClass)
  return own.find((errorClass) => !own.some((other) => other.prototype instanceof errorClass))
}

function classNamed(classes: readonly ErrorClass[], wanted: string | undefined): ErrorClass | undefined {
  return classes.find(({ name }) => name === wanted)
}

/** Makes a revived error an instance of a class. It keeps its name. */
function setClass(error: Error, errorClass: ErrorClass | undefined): void {
  if (!errorClass || error instanceof errorClass) return
  Object.defineProperty(error, 'name', { value: (error as Error).name, writable: true, configurable: true })
  Object.setPrototypeOf(error, errorClass.prototype)
}

function namesOf({ classes }: Rescue): string[] {
  return classes.map(({ name }) => name)
}
