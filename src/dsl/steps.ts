import { planOf } from '../interpreter/ports/dsl.js'
import { DURATION } from '../shared/duration.js'
import { ANYTHING, checkOptions, NAME, type OptionRule, type OptionRules, oneOf } from '../shared/options.js'
import { isRecord } from '../shared/values.js'
import { type Node, node, type RecoverNode, type StepNode } from '../tree/nodes.js'
import { hasMethod, type PlainClass, TRAITS } from './classes.js'
import { toCode } from './code.js'
import { CACHE, RETRY, withCache, withRetry, withTimeout } from './policies.js'
import { refuse, refusePauses, type Site, within, writableKey } from './site.js'

export interface StepOptions {
  readonly name?: string
  readonly action?: string
  readonly as?: string
  readonly rollback?: unknown
  readonly rollbackOn?: unknown
  readonly timeout?: unknown
  readonly retry?: unknown
  readonly cache?: unknown
  readonly recover?: unknown
  readonly provide?: unknown
  readonly onFailure?: unknown
  readonly onCancel?: unknown
  readonly onTerminate?: unknown
}

/** The options of any place in a chain, whatever runs there. */
export const PLACE_OPTIONS: OptionRules = { name: NAME, onFailure: ANYTHING, onCancel: ANYTHING, onTerminate: ANYTHING }

export const KEY_LIST: OptionRule = { expected: 'a list of keys', test: Array.isArray }

export const STEP_OPTIONS: OptionRules = {
  ...PLACE_OPTIONS,
  action: NAME,
  as: NAME,
  rollback: ANYTHING,
  rollbackOn: oneOf('finish', 'start'),
  timeout: DURATION,
  retry: RETRY,
  cache: CACHE,
  recover: ANYTHING,
  provide: KEY_LIST,
}

/** A step with its options. `wrap` puts a verb's own node around the step's code, inside the options. */
export function toStep(site: Site, step: unknown, options: StepOptions = {}, wrap?: (code: Node) => Node): StepNode {
  const code = toCode(site, step, options.name, options.action)
  return decorated(site, options.name ?? code.name, wrap?.(code) ?? code, options)
}

export function toHandler(site: Site, step: unknown, options?: StepOptions): StepNode {
  return refusePauses(site, toStep(site, step, options), 'a handler')
}

/** A step that runs inside a verb, such as an arm or the body of a loop. The handlers stay with the verb. */
export function innerOptions({ onFailure, onCancel, onTerminate, ...rest }: StepOptions): StepOptions {
  return rest
}

/** Each option that changes how a step runs is a node around it, so a step without options pays for none. */
export function decorated(site: Site, name: string, code: Node, options: StepOptions): StepNode {
  const { timeout, retry, cache, as } = options
  if ((timeout ?? retry ?? cache) !== undefined) refusePauses(site, code, 'a step with `timeout`, `retry` or `cache`')
  checkProvided(site, options)
  let body = code
  if (timeout !== undefined) body = withTimeout(name, timeout, body)
  if (retry !== undefined) body = withRetry(within(site, 'retry'), retry, body)
  if (cache !== undefined) body = withCache(within(site, 'cache'), cache, code, body)
  if (as !== undefined) body = node({ kind: 'capture', key: writableKey(site, as), body })
  if ('rollback' in options || options.rollbackOn === 'start') body = withRollback(site, name, code, body, options)
  if ('recover' in options && options.recover !== false) body = withRecovery(within(site, 'recover'), body, options)
  return named(site, name, body, options)
}

const RECOVER_OPTIONS: OptionRules = {
  on: {
    expected: 'a list of reason codes and error classes',
    test: (value) => [value].flat().every((one) => NAME.test(one) || (typeof one === 'function' && one.prototype)),
  },
  with: ANYTHING,
}

function withRecovery(site: Site, body: Node, { recover, as }: StepOptions): Node {
  const options = recover === true ? {} : isRecord(recover) ? recover : { with: recover }
  checkOptions(site.where, options, RECOVER_OPTIONS)
  const on = options.on === undefined ? undefined : ([options.on].flat() as unknown as RecoverNode['on'])
  const fallback = 'with' in options ? toStep(site, options.with, { as }) : undefined
  return refusePauses(site, node({ kind: 'recover', on, with: fallback, body }), 'a step with `recover`')
}

/** The `provide` option is for the compiler. A key that no step of the class may write is a slip. */
function checkProvided(site: Site, { provide = [] }: StepOptions): void {
  const { declarations } = site.owner[TRAITS]
  for (const key of provide as string[]) {
    if (declarations?.has(writableKey(site, key)) === false)
      refuse(site, 'bad_key', `\`provide\` lists \`${key}\`, which the class does not declare. Add .provide('${key}').`)
  }
}

function withRollback(site: Site, name: string, code: Node, body: Node, options: StepOptions): Node {
  const inner = code.kind === 'isolate' ? code.body : code
  const facts = { wrapsClass: inner.kind === 'interactor', onStart: options.rollbackOn === 'start', body }
  if ('rollback' in options) {
    const rollback = refusePauses(site, toCode(within(site, 'rollback'), options.rollback), 'a rollback')
    return node({ kind: 'undoable', rollback: named(site, name, rollback), ...facts })
  }
  const owner = inner.kind === 'interactor' && (inner.isEarly ? site.owner : (planOf(inner).create as PlainClass))
  if (!owner || !hasMethod(owner, 'rollback')) {
    refuse(
      site,
      'bad_option',
      '`rollbackOn` needs a rollback. Give the `rollback` option, or the class a `rollback() {}`.',
    )
  }
  return node({ kind: 'undoable', ...facts })
}

/** Gives a node its place in a chain. */
export function named(site: Site, name: string, body: Node, options: StepOptions = {}): StepNode {
  const [onFailure, onCancel, onTerminate] = (['onFailure', 'onCancel', 'onTerminate'] as const).map((key) =>
    key in options ? toHandler(within(site, key), options[key]) : undefined,
  )
  return node({ kind: 'step', name, body, onFailure, onCancel, onTerminate })
}
