import type { Shape } from '../data.js'

/** Registered, so that each build of the library knows the views of the others. */
export const VIEW: unique symbol = Symbol.for('ni-flow.view')

/** What stands behind a draft, or behind a step's `context`. Both look like data, and must not land as data. */
export interface View {
  /** The object that the step holds. */
  readonly self: object
  readonly shape: Shape
  /** The data that it stands for, while the step has changed nothing in it. */
  readonly unchanged: object | undefined
  /** A new shallow copy of it, in which each child that has changed is a view. */
  current(): object
  /** The objects in it that the step put there or has changed. No other can hold a view. */
  touched(): readonly object[]
}

export function viewOf(value: object): View | undefined {
  const view = (value as { [VIEW]?: View })[VIEW]
  // An heir of a view has the mark too, as does a mock that answers every key.
  return view?.self === value ? view : undefined
}
