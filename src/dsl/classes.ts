import type { Declarations } from '../contract/declaration.js'
import type { Reasons } from '../contract/reasons.js'
import type { Instance, Settings } from '../interpreter/ports/dsl.js'
import type { InteractorNode } from '../tree/nodes.js'

// Registered symbols, so that a class or a chain from the CommonJS build works in the ESM build, and the reverse.
export const TRAITS: unique symbol = Symbol.for('ni-flow.traits')
export const ACTION: unique symbol = Symbol.for('ni-flow.action')

/** What a class gathered from its declarations and `.configure`. Subclasses inherit it. */
export interface Traits {
  readonly declarations: Declarations | undefined
  readonly reasons?: Reasons
  readonly services?: readonly string[]
  readonly settings: Settings
}

/** An interactor class, without the types that its user sees. */
export interface PlainClass {
  new (): Instance
  readonly [TRAITS]: Traits
  readonly prototype: Instance
  readonly interactorId: string
}

/** A chain, as far as other classes and chains need it. */
export interface PlainAction {
  readonly [ACTION]: {
    /** The class that defined the chain. */
    readonly owner: PlainClass
    /** The node that runs the chain as an action of a class. */
    nodeFor(target: PlainClass): InteractorNode
  }
}

export function isClass(value: unknown): value is PlainClass {
  return typeof value === 'function' && TRAITS in value
}

export function isAction(value: unknown): value is PlainAction {
  return typeof value === 'function' && ACTION in value
}

export function nameOf(target: PlainClass): string {
  return target.name || 'Interactor'
}

/** The class and its ancestors, nearest first. */
export function* lineage(target: PlainClass): Generator<PlainClass> {
  for (let ancestor: unknown = target; isClass(ancestor); ancestor = Object.getPrototypeOf(ancestor)) yield ancestor
}

/** The actions that a class itself assigns, by name. Static getters are left uncalled. */
export function ownActions(target: PlainClass): [name: string, action: PlainAction][] {
  return Object.entries(Object.getOwnPropertyDescriptors(target)).flatMap(([name, { value }]) =>
    isAction(value) ? [[name, value]] : [],
  )
}

/** Looks at descriptors, so that no getter runs on a prototype. */
export function hasMethod(target: PlainClass, name: string): boolean {
  const found = [...lineage(target)].find((ancestor) => Object.hasOwn(ancestor.prototype, name))
  return typeof (found && Object.getOwnPropertyDescriptor(found.prototype, name)?.value) === 'function'
}

/** A signal is a name, or a class that stands for its `uniqueId`. Returns `undefined` for anything else. */
export function signalName(signal: unknown): string | undefined {
  const name =
    typeof signal === 'function' && Object.hasOwn(signal, 'uniqueId') ? Reflect.get(signal, 'uniqueId') : signal
  return typeof name === 'string' && name !== '' ? name : undefined
}

/** Why a class cannot stand for a signal. Returns `undefined` for anything but such a class. */
export function unnamedSignal(signal: unknown): string | undefined {
  if (typeof signal !== 'function' || signalName(signal)) return undefined
  return `${signal.name || 'The class'} has no \`uniqueId\` of its own. Give it \`static uniqueId = '…'\`, or use a name.`
}
