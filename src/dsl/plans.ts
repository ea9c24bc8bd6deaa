import { type Declaration, groupsIn } from '../contract/declaration.js'
import { argumentsError, needsArguments, type Plan, paramsOf, planOf } from '../interpreter/ports/dsl.js'
import { DefinitionError } from '../shared/errors.js'
import { type ChainNode, type InteractorNode, type MethodNode, node } from '../tree/nodes.js'
import { nodesOf, transactedServices } from '../tree/visit.js'
import { ACTION, hasMethod, lineage, nameOf, ownActions, type PlainAction, type PlainClass, TRAITS } from './classes.js'
import { chainNode, chainOf, checksOf, partsOf, type Recipe } from './recipe.js'

export const PERFORM_METHOD: MethodNode = node({ kind: 'method', name: 'perform' })

/** The node for a class whose body is its `perform()` method. */
export function methodNode(target: PlainClass): InteractorNode {
  requireMethod(target)
  return interactorNode(createPlan(target, 'perform', PERFORM_METHOD))
}

/** The node that runs a chain as an action of `target`. */
export function chainActionNode(target: PlainClass, chain: PlainAction, recipe: Recipe | undefined): InteractorNode {
  const { owner } = chain[ACTION]
  const parts = partsOf(recipe)
  const ancestors = [...lineage(target)]
  const nameIn = (holder: PlainClass): string | undefined => ownActions(holder).find(([, own]) => own === chain)?.[0]
  const holder = ancestors.find(nameIn)
  const action = (holder && nameIn(holder)) ?? 'perform'

  if (!ancestors.includes(owner)) {
    // The chain was extended in an unrelated class. It needs its own class's methods and declarations, so it nests.
    const inner = chain[ACTION].nodeFor(owner)
    const body = chainOf([node({ kind: 'step', name: inner.name, body: inner })])
    const plan = createPlan(target, action, body, planOf(inner).provided)
    const borrowed = planOf(inner).outputs.filter(({ key }) => !plan.outputs.some((own) => own.key === key))
    return interactorNode({ ...plan, passesOn: paramsOf(inner), outputs: [...borrowed, ...plan.outputs] })
  }
  checkClass(target, recipe, target === owner)
  const body = chainNode(parts)
  const heirs = ancestors.slice(0, holder ? ancestors.indexOf(holder) : 0)
  if (action === 'perform' && heirs.some(definesMethod) && !callsMethod(body)) return methodNode(target)
  return interactorNode(createPlan(target, action, body, parts.picked))
}

/** What the verbs could not check while the chain was its parent's. */
function checkClass(target: PlainClass, recipe: Recipe | undefined, runsAsOwner: boolean): void {
  try {
    for (const check of checksOf(recipe)) check(target)
  } catch (error) {
    if (!runsAsOwner || !(error instanceof DefinitionError)) throw error
    const cause = `Apart from its class, a subclass's chain runs as ${nameOf(target)}.`
    throw new DefinitionError(
      error.code,
      `${error.message} ${cause} If that is the cause, use the subclass as the step.`,
    )
  }
}

export function requireMethod(target: PlainClass): void {
  if (hasMethod(target, 'perform')) return
  throw new DefinitionError(
    'no_body',
    `${nameOf(target)} has no body. Give it a \`perform() {}\` method, or \`static perform = this.action().then(…)\`.`,
  )
}

export function interactorNode(plan: Plan): InteractorNode {
  const name = plan.action === 'perform' ? plan.name : `${plan.name}.${plan.action}`
  return node({ kind: 'interactor', name, definition: () => plan })
}

function definesMethod(target: PlainClass): boolean {
  return Object.hasOwn(target.prototype, 'perform')
}

function callsMethod(chain: ChainNode): boolean {
  return nodesOf(chain).some((part) => part.kind === 'method' && part.name === 'perform')
}

function isHandledOnEntry({ mode, check, group, blank, default: fallback }: Declaration): boolean {
  return fallback !== undefined || Boolean(group || blank || (check && mode !== 'provide'))
}

function createPlan(target: PlainClass, action: string, body: Plan['body'], picked?: readonly string[]): Plan {
  const { declarations, settings, reasons, services = [] } = target[TRAITS]
  const { strict = false } = settings
  // An optional parameter looks the same from here, and a class that has one may rely on it.
  if ((strict || services.length > 0) && needsArguments(target)) throw argumentsError(nameOf(target))
  const all = [...(declarations?.values() ?? [])]
  const entry = all.filter(isHandledOnEntry)
  const exit = all.filter((one) => (one.check && one.mode !== 'receive') || (strict && one.mode === 'provide'))
  const outputs = all.filter((one) => one.mode === 'provide')
  return {
    name: nameOf(target),
    action,
    body,
    create: target,
    settings,
    declarations,
    reasons,
    services: [...new Set([...services, ...transactedServices(body)])],
    dropsParams: (strict && declarations !== undefined) || all.some((one) => one.group),
    entry,
    exit,
    singles: entry.filter((one) => !one.group || one.default !== undefined),
    groups: groupsIn(all),
    dropsBlanks: entry.some((one) => one.blank),
    isBare: body.kind !== 'chain' && entry.length + exit.length === 0,
    outputs,
    provided: picked ?? outputs.map((one) => one.key),
    hasHooks: undefined,
    isDurable: undefined,
    needs: undefined,
  }
}
