import { planOf } from '../interpreter/ports/dsl.js'
import { ANYTHING, checkOptions, NAME, type OptionRules } from '../shared/options.js'
import { isRecord } from '../shared/values.js'
import { type Node, node, type RecoverNode, type StepNode } from '../tree/nodes.js'
import { hasMethod, type PlainClass, TRAITS } from './classes.js'
import { toCode } from './code.js'
import { behindMaps } from './fallback-maps.js'
import { withParams } from './params.js'
import { withCache, withRetry, withTimeout } from './policies.js'
import { besideTheRun, demand, refuse, refusePauses, type Site, within, writableKey } from './site.js'
import type { StepOptions } from './step-options.js'

/** A step as it was written. `code` is what it runs, with the maps of `.isolate` around it. */
interface Written {
  readonly site: Site
  readonly name: string
  readonly code: Node
  readonly options: StepOptions
}

/** Puts the node of one option around `body`, if the step has that option. */
type Wrapper = (body: Node, step: Written) => Node

/**
 * The order in which options wrap a step, from the inside out, in every verb. The `on…` handlers come last, in `named`.
 * docs/chains.md has the same list.
 */
const WRAPPERS: readonly Wrapper[] = [timed, retried, cached, captured, undoable, recoverable, parameterised]

/** A step with its options. `wrap` puts a verb's own node around the step's code, inside the options. */
export function toStep(site: Site, step: unknown, options: StepOptions = {}, wrap?: (code: Node) => Node): StepNode {
  const code = toCode(site, step, options.name, options.action)
  return decorated(site, options.name ?? code.name, wrap?.(code) ?? code, options)
}

export function toHandler(site: Site, step: unknown, options?: StepOptions): StepNode {
  return besideTheRun(site, toStep(site, step, options), 'a handler')
}

/** Each option that changes how a step runs is a node around it, so a step without options pays for none. */
export function decorated(site: Site, name: string, code: Node, options: StepOptions): StepNode {
  const { timeout, retry, cache } = options
  if ((timeout ?? retry ?? cache) !== undefined) refusePauses(site, code, 'a step with `timeout`, `retry` or `cache`')
  const provides = providedKeys(site, options)
  const written = { site, name, code, options }
  const body = WRAPPERS.reduce((inner, wrap) => wrap(inner, written), code)
  return named(site, name, body, options, provides)
}

/** Gives a node its place in a chain. */
export function named(site: Site, name: string, body: Node, options: StepOptions = {}, provides?: string[]): StepNode {
  const [onFailure, onCancel, onTerminate] = (['onFailure', 'onCancel', 'onTerminate'] as const).map((key) =>
    key in options ? toHandler(within(site, key), options[key]) : undefined,
  )
  return node({ kind: 'step', name, body, provides, onFailure, onCancel, onTerminate })
}

/** A key that no step of the class may write is a slip. */
function providedKeys(site: Site, { provide }: StepOptions): string[] | undefined {
  const keys = (provide as string[] | undefined)?.map((key) => writableKey(site, key))
  for (const key of keys ?? []) {
    demand(site, (owner) => {
      if (owner[TRAITS].declarations?.has(key) !== false) return
      refuse(site, 'bad_key', `\`provide\` lists \`${key}\`, which the class does not declare. Add .provide('${key}').`)
    })
  }
  return keys
}

function timed(body: Node, { name, options: { timeout } }: Written): Node {
  return timeout === undefined ? body : withTimeout(name, timeout, body)
}

function retried(body: Node, { site, options: { retry } }: Written): Node {
  return retry === undefined ? body : withRetry(within(site, 'retry'), retry, body)
}

function cached(body: Node, { site, code, options: { cache } }: Written): Node {
  return cache === undefined ? body : withCache(within(site, 'cache'), cache, code, body)
}

function captured(body: Node, { site, options: { as } }: Written): Node {
  return as === undefined ? body : node({ kind: 'capture', key: writableKey(site, as), body })
}

function undoable(body: Node, { site, name, code, options }: Written): Node {
  const onStart = options.rollbackOn === 'start'
  if (!('rollback' in options) && !onStart) return body
  const inner = code.kind === 'isolate' ? code.body : code
  const facts = { wrapsClass: inner.kind === 'interactor', onStart, body }
  if ('rollback' in options) {
    const rollback = besideTheRun(site, toCode(within(site, 'rollback'), options.rollback), 'a rollback')
    return node({ kind: 'undoable', rollback: named(site, name, rollback), ...facts })
  }
  const owner = inner.kind === 'interactor' && (inner.isEarly ? site.owner : (planOf(inner).create as PlainClass))
  if (!owner || !hasMethod(owner, 'rollback')) {
    const advice = 'Give the `rollback` option, or the class a `rollback() {}`.'
    refuse(site, 'bad_option', `\`rollbackOn\` needs a rollback. ${advice}`)
  }
  return node({ kind: 'undoable', ...facts })
}

const RECOVER_OPTIONS: OptionRules = {
  on: {
    expected: 'a list of reason codes and error classes',
    test: (value) => [value].flat().every((one) => NAME.test(one) || (typeof one === 'function' && one.prototype)),
  },
  with: ANYTHING,
}

function recoverable(body: Node, { site: outer, code, options }: Written): Node {
  if (!('recover' in options) || options.recover === false) return body
  const site = within(outer, 'recover')
  const recover = recoverOptionsOf(options.recover)
  checkOptions(site.where, recover, RECOVER_OPTIONS)
  const on = recover.on === undefined ? undefined : ([recover.on].flat() as unknown as RecoverNode['on'])
  const mapped = (fallback: Node): Node => (code.kind === 'isolate' ? behindMaps(code, fallback) : fallback)
  const fallback = 'with' in recover ? toStep(site, recover.with, { as: options.as }, mapped) : undefined
  return refusePauses(site, node({ kind: 'recover', on, with: fallback, body }), 'a step with `recover`')
}

function recoverOptionsOf(given: unknown): Record<string, unknown> {
  if (given === true) return {}
  return isRecord(given) ? given : { with: given }
}

function parameterised(body: Node, { site, code, options }: Written): Node {
  const { params, as = [], provide = [], collected = [] } = options
  if (params === undefined) return body
  const outputs = [as, provide as string[], collected].flat()
  return withParams(within(site, 'params'), params, code, outputs, body)
}
