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
  /** Whether the step has put an object in it, or changed one. No other child can hold a view. */
  readonly mayHoldViews: boolean
  /** A new shallow copy, with the children as they were before the step, and with what the step put there. */
  copyOfLatest(): object
  /** Replaces, in such a copy, each child that the step has changed or put there. */
  unwrapIn(copy: object, unwrapper: Unwrapper): void
}

/** Gives the plain data that is to stand for something. */
export interface Unwrapper {
  ofView(view: View): object
  ofValue(value: object): object
}

const KEEP_VIEWS: Unwrapper = { ofView: (view) => view.self, ofValue: (value) => value }

/** A new shallow copy, in which each child that has changed is a view. */
export function currentOf(view: View): object {
  const copy = view.copyOfLatest()
  view.unwrapIn(copy, KEEP_VIEWS)
  return copy
}

export function viewOf(value: object): View | undefined {
  const view = (value as { [VIEW]?: View })[VIEW]
  // An heir of a view has the mark too, as does a mock that answers every key.
  return view?.self === value ? view : undefined
}
