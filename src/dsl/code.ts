import { isConstructor, typeName } from '../shared/values.js'
import { type CodeNode, type InteractorNode, node, type UserFunction } from '../tree/nodes.js'
import { actionNode, interactorOf } from './actions.js'
import { hasMethod, isAction, isClass, nameOf } from './classes.js'
import { demand, refuse, type Site } from './site.js'

/** What a user wrote as a step, as a node. */
export function toCode(site: Site, step: unknown, name?: string, action?: string): CodeNode | InteractorNode {
  if (step === site.owner) {
    // The class is still being defined, so its action may not be assigned yet.
    return node({
      kind: 'interactor',
      name: nameOf(site.owner),
      isEarly: true,
      definition: () => actionNode(site.owner, action).definition(),
    })
  }
  if (isClass(step)) return actionNode(step, action)
  if (action !== undefined) refuse(site, 'bad_option', '`action` picks an action of a class, and this step is not one.')
  return (
    interactorOf(step) ??
    toCallable(site, step, 'a step is an interactor, an action, a function or the name of a method', name)
  )
}

/** A function, or the name of one of the class's methods. */
export function toCallable(site: Site, code: unknown, expected: string, name?: string): CodeNode {
  if (typeof code === 'string') {
    demand(site, (owner) => {
      if (hasMethod(owner, code) && !(code in Object.prototype)) return
      const advice = `Define \`${code}() {}\`; a field does not count.`
      refuse(site, 'unknown_method', `the class has no method \`${code}\`. ${advice}`)
    })
    return node({ kind: 'method', name: code })
  }
  if (code === undefined) {
    refuse(site, 'undefined_step', `${expected}, but this one is undefined. An import cycle is the usual cause.`)
  }
  if (typeof code !== 'function') refuse(site, 'bad_step', `${expected}, not ${typeName(code)}.`)
  if (isAction(code) || isConstructor(code)) {
    const found = isAction(code) ? 'a chain' : `the class ${code.name}`
    refuse(
      site,
      'bad_step',
      `${expected}, not ${found}.${isClass(code) || isAction(code) ? '' : ' It does not extend Interactor.'}`,
    )
  }
  return node({ kind: 'function', name: name ?? (code.name || 'anonymous'), run: code as UserFunction })
}
