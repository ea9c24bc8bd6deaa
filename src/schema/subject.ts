import { actionNode, interactorOf } from '../dsl/actions.js'
import { isClass } from '../dsl/classes.js'
import type { State } from '../dsl/types/state.js'
import type { ActionOf } from '../dsl/types/steps.js'
import { UsageError } from '../shared/errors.js'
import { checkOptions, NAME, type OptionRules } from '../shared/options.js'
import { typeName } from '../shared/values.js'
import type { InteractorNode } from '../tree/nodes.js'

/** An interactor class, or one of its actions. */
export type Subject = { readonly '~spec': unknown } | { readonly '~chain': true }

/** A conditional, so that an error shows the names themselves. */
export type ActionName<Class> = Class extends unknown ? ChainsIn<Class, keyof Class> : never

type ChainsIn<Class, Name extends keyof Class> = Name extends string
  ? '~chain' extends keyof Class[Name]
    ? Name
    : never
  : never

export interface ActionOption<Name> {
  /** The action of the class, instead of `perform`. */
  readonly action?: Name | undefined
}

/** What the compiler knows of the action that is picked. */
export type Picked<Class, Name> = Extract<ActionOf<Class, { readonly action: Name }>, State>

/** Checks the arguments of one of this entry's functions, and finds the action that they name. */
export function rootOf(caller: string, subject: unknown, options: unknown = {}, rules?: OptionRules): InteractorNode {
  checkOptions(`${caller}()`, options, { action: NAME, ...rules }, UsageError)
  const { action } = options as ActionOption<string>
  if (isClass(subject)) return actionNode(subject, action)
  const root = interactorOf(subject)
  if (!root) {
    throw new UsageError(
      'bad_argument',
      `${caller}() takes an interactor class or an action, not ${typeName(subject)}.`,
    )
  }
  if (action !== undefined) throw new UsageError('bad_option', `${caller}(): give \`action\` with the class itself.`)
  return root
}
