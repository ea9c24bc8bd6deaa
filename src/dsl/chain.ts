import { DefinitionError, UsageError } from '../shared/errors.js'
import { type ChainNode, type InteractorNode, node } from '../tree/nodes.js'
import { callAction } from './calls.js'
import { ACTION, isAction, isClass, nameOf, type PlainAction, type PlainClass } from './classes.js'
import { chainActionNode, methodNode, PERFORM_METHOD, requireMethod } from './plans.js'
import { append, chainNode, checksOf, type Edit, partsOf, type Recipe } from './recipe.js'
import { refuse, type Site } from './site.js'
import { afterSuccess } from './verbs/after-success.js'
import { ending, provide, thenStep } from './verbs/basic.js'
import { branch } from './verbs/branch.js'
import { around, background, parallel, transaction } from './verbs/groups.js'
import { failure, failureOf, rescueFrom } from './verbs/handlers.js'
import { isolate } from './verbs/isolate.js'
import { each, repeat } from './verbs/loops.js'
import { switchOn } from './verbs/switch.js'
import { checkpoint, handoffTo, sleep, waitFor } from './verbs/waits.js'

/** A verb checks its arguments where they are written, and returns its change to the chain. */
type Verb = (site: Site, ...args: never[]) => Edit

/** Each verb, and how many arguments it takes at most. */
const VERBS: Readonly<Record<string, readonly [Verb, number]>> = {
  // biome-ignore lint/suspicious/noThenProperty: the verb has this name, and `refuseAwait` guards it
  then: [thenStep, 2],
  isolate: [isolate, 2],
  branch: [branch, 3],
  switch: [switchOn, 3],
  parallel: [parallel, 2],
  each: [each, 3],
  repeat: [repeat, 2],
  around: [around, 3],
  transaction: [transaction, 3],
  async: [background, 2],
  afterSuccess: [afterSuccess, 2],
  waitFor: [waitFor, 2],
  sleep: [sleep, 2],
  checkpoint: [checkpoint, 1],
  handoffTo: [handoffTo, 2],
  failure: [failure, 2],
  failureOf: [failureOf, 3],
  rescueFrom: [rescueFrom, Infinity],
  provide: [provide, Infinity],
  fail: [ending('fail'), 1],
  cancel: [ending('cancel'), 1],
  terminate: [ending('terminate'), 1],
  succeed: [ending('succeed'), 1],
}

/** A chain, without the types that its user sees: a function that runs it, with a method for each verb. */
export interface PlainChain extends PlainAction {
  readonly [ACTION]: PlainAction[typeof ACTION] & { readonly recipe: Recipe | undefined }
}

/** The recipe of a class whose body is its `perform()` method, so that such an action can be extended too. */
export const METHOD_RECIPE: Recipe = {
  edit: append(node({ kind: 'step', name: 'perform', body: PERFORM_METHOD })),
  previous: undefined,
}

const prototype: object = Object.create(Function.prototype)

const verbs = Object.keys(VERBS)

for (const verb of verbs) {
  Object.defineProperty(prototype, verb, {
    value(this: PlainChain, ...args: unknown[]): PlainChain {
      return verb === 'then' && isResolver(args[1])
        ? refuseAwait(this, args[1] as (error: unknown) => void)
        : extend(this, verb, args)
    },
  })
}

export function createChain(owner: PlainClass, recipe?: Recipe): PlainChain {
  let nodes: WeakMap<PlainClass, InteractorNode> | undefined
  let own: InteractorNode | undefined
  const nodeFor = (target: PlainClass): InteractorNode => {
    if (own && target === owner) return own
    nodes ??= new WeakMap()
    let found = nodes.get(target)
    if (!found) {
      found = recipe === METHOD_RECIPE ? methodNode(target) : chainActionNode(target, chain, recipe)
      nodes.set(target, found)
      if (target === owner) own = found
    }
    return found
  }
  function action(this: unknown, params: unknown, options: unknown): Promise<unknown> {
    return callAction(nodeFor, this !== owner && isClass(this) ? this : owner, params, options)
  }
  const chain: PlainChain = Object.setPrototypeOf(action, prototype)
  return Object.defineProperty(chain, ACTION, { value: { owner, recipe, nodeFor } })
}

const restacked = new WeakSet<DefinitionError>()

export function extend(chain: PlainChain, verb: string, args: unknown[]): PlainChain {
  const { owner, recipe } = chain[ACTION]
  if (recipe === METHOD_RECIPE) requireMethod(owner)
  try {
    return edited(chain, `${nameOf(owner)}, .${verb}()`, (site) => apply(site, verb, args))
  } catch (error) {
    // A stack has ten frames, and ours would crowd out the user's line. A verb in a block has set it already.
    if (error instanceof DefinitionError && !restacked.has(error)) {
      Error.captureStackTrace?.(error, extend)
      restacked.add(error)
    }
    throw error
  }
}

function apply(site: Site, name: string, args: unknown[]): Edit {
  const [verb, most] = VERBS[name] as readonly [Verb, number]
  if (args.slice(most).some((extra) => extra !== undefined))
    refuse(site, 'bad_argument', `it takes at most ${most} arguments, and would ignore the rest.`)
  return verb(site, ...(args as never[]))
}

export function edited(chain: PlainChain, where: string, verb: (site: Site) => Edit): PlainChain {
  const { owner, recipe } = chain[ACTION]
  const site: Site = { owner, recipe, where, verbs, later: [], block: (block) => toBlock(site, block) }
  return createChain(owner, { edit: verb(site), previous: recipe, checks: site.later })
}

function toBlock(site: Site, block: unknown): ChainNode {
  const isFunction = typeof block === 'function' && !isAction(block) && !isClass(block)
  const start: Recipe = { edit: () => {}, previous: undefined, around: site.recipe }
  const built: unknown = isFunction ? block(createChain(site.owner, start)) : undefined
  if (!isAction(built) || built[ACTION].owner !== site.owner) {
    refuse(site, 'bad_block', 'a block is `(chain) => chain.then(…)`, and must return the chain that it built.')
  }
  const { recipe } = (built as PlainChain)[ACTION]
  const parts = partsOf(recipe)
  site.later.push(...checksOf(recipe))
  if (parts.picked) refuse(site, 'bad_block', 'a block has no result. Move .provide() to the outer chain.')
  return chainNode(parts)
}

/** The functions that settle a promise are built in, and have no name. */
function isResolver(value: unknown): boolean {
  return typeof value === 'function' && value.name === '' && String(value).includes('[native code]')
}

/** `await` calls `then(resolve, reject)`, and would otherwise add `resolve` as a step and hang. */
function refuseAwait(chain: PlainChain, reject: (error: unknown) => void): PlainChain {
  const name = nameOf(chain[ACTION].owner)
  reject(
    new UsageError(
      'awaited_chain',
      `A chain of ${name} was awaited, or returned from an async function, without being called. ` +
        `Call it: await ${name}.perform(params).`,
    ),
  )
  return chain
}
