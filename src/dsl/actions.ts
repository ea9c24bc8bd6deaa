import { DefinitionError } from '../shared/errors.js'
import type { InteractorNode } from '../tree/nodes.js'
import { ACTION, hasMethod, isAction, isClass, lineage, nameOf, ownActions, type PlainClass } from './classes.js'

/** The node that runs an action of a class, found by its name. */
export function actionNode(target: PlainClass, name = 'perform'): InteractorNode {
  const action: unknown = Reflect.get(target, name)
  if (isAction(action)) return action[ACTION].nodeFor(target)
  if (typeof action === 'function' && name === 'perform') {
    throw new DefinitionError(
      'unknown_action',
      `${nameOf(target)} overrides \`static perform()\` with a plain function, so it has no steps for a run to take. ` +
        'Move that code to a hook such as `beforeAction()`, or write `static perform = super.perform.then(…)`.',
    )
  }
  const names = actionNames(target)
  names.delete(name)
  throw new DefinitionError(
    'unknown_action',
    `${nameOf(target)} has no action \`${name}\`. Define it with \`static ${name} = this.action()\`` +
      (names.size > 0 ? `, or use one of: ${[...names].join(', ')}.` : '.'),
  )
}

function actionNames(target: PlainClass): Set<string> {
  return new Set(['perform', ...[...lineage(target)].flatMap(ownActions).map(([known]) => known)])
}

/** The nodes of all the actions that a class can run. */
export function actionsOf(target: PlainClass): InteractorNode[] {
  const hasPerform =
    hasMethod(target, 'perform') || [...lineage(target)].flatMap(ownActions).some(([name]) => name === 'perform')
  const names = [...actionNames(target)].filter(
    (name) => (name !== 'perform' || hasPerform) && isAction(Reflect.get(target, name)),
  )
  return names.map((name) => actionNode(target, name))
}

/** The node of a class or of a detached action, or `undefined` for anything else. */
export function interactorOf(step: unknown): InteractorNode | undefined {
  if (isClass(step)) return actionNode(step)
  return isAction(step) ? step[ACTION].nodeFor(step[ACTION].owner) : undefined
}
