import { keysTakenBy, planOf } from '../interpreter/ports/dsl.js'
import { boundedDelay, DELAY_OPTIONS } from '../shared/delays.js'
import { DURATION, toMilliseconds } from '../shared/duration.js'
import { ANYTHING, COUNT, checkOptions, type OptionRule, type OptionRules } from '../shared/options.js'
import { isConstructor, isRecord, isThenable } from '../shared/values.js'
import { type CacheNode, type ErrorClass, type Node, node, type TimeoutNode } from '../tree/nodes.js'
import { nameOf, TRAITS } from './classes.js'
import { toCallable } from './code.js'
import { refuse, type Site } from './site.js'

export const RETRY: OptionRule = {
  expected: 'a count of attempts, 1 or more, or { attempts, delay, backoff, maxDelay, jitter, on }',
  test: (value) => COUNT.test(value) || isRecord(value),
}

export const CACHE: OptionRule = { expected: '{ ttl, max, key }', test: isRecord }

/** How many times the first delay to wait, after so many failed attempts. */
const BACKOFFS: Readonly<Record<string, (failed: number) => number>> = {
  fixed: () => 1,
  linear: (failed) => failed,
  exponential: (failed) => 2 ** (failed - 1),
}

const RETRY_OPTIONS: OptionRules = {
  attempts: COUNT,
  delay: DURATION,
  backoff: {
    expected: "a factor of 1 or more, 'fixed', 'linear' or 'exponential'",
    test: (value) => (typeof value === 'number' ? value >= 1 : Object.hasOwn(BACKOFFS, value as string)),
  },
  ...DELAY_OPTIONS,
  on: {
    expected: 'an error class, a predicate or a list of them',
    test: (value) => [value].flat().every((one) => typeof one === 'function'),
  },
}

export function withTimeout(name: string, duration: unknown, body: Node): TimeoutNode {
  return node({ kind: 'timeout', name, milliseconds: toMilliseconds(duration), body })
}

export function withRetry(site: Site, given: unknown, body: Node): Node {
  const options = isRecord(given) ? given : { attempts: given }
  checkOptions(site.where, options, RETRY_OPTIONS)
  const { attempts = 3, delay = 0, backoff = 1, on = () => true } = options
  const growth = BACKOFFS[backoff as string] ?? ((failed) => (backoff as number) ** (failed - 1))
  const tests = [on].flat() as ((error: unknown) => unknown)[]
  return node({
    kind: 'retry',
    attempts: attempts as number,
    delay: (failed) => boundedDelay(toMilliseconds(delay) * growth(failed), options),
    on: (error) => anyHolds(tests, error),
    classes: [on].flat().filter(isErrorClass) as ErrorClass[],
    body,
  })
}

/** A predicate may be async, and the promise of a no must not count as a yes. */
function anyHolds([test, ...rest]: readonly ((error: unknown) => unknown)[], error: unknown): unknown {
  if (!test) return false
  const answer = isErrorClass(test) || isConstructor(test) ? error instanceof test : test(error)
  const orRest = (holds: unknown): unknown => Boolean(holds) || anyHolds(rest, error)
  return isThenable(answer) ? Promise.resolve(answer).then(orRest) : orRest(answer)
}

export function isErrorClass(value: unknown): boolean {
  return value === Error || Object(value).prototype instanceof Error
}

export function withCache(site: Site, options: unknown, code: Node, body: Node): Node {
  checkOptions(site.where, options, { ttl: DURATION, max: COUNT, key: ANYTHING })
  const { ttl, max = 1000, key } = options as { ttl?: unknown; max?: number; key?: unknown }
  const keying =
    key === undefined ? { inputs: inputsOf(site, code) } : { key: toCallable(site, key, '`key` is a function') }
  const takesParams = code.kind === 'isolate' && code.takesParams
  const lifetime = ttl === undefined ? Infinity : toMilliseconds(ttl)
  return node({ kind: 'cache', ttl: lifetime, max, ...keying, takesParams, body })
}

/** The keys that a step takes in, or `undefined` for an inline step, which may read all that its class can. */
function inputsOf(site: Site, code: Node): CacheNode['inputs'] {
  if (code.kind === 'isolate') return code.receive.map(([, outer]) => outer)
  const plan = code.kind === 'interactor' ? planOf(code) : undefined
  const { declarations } = plan ?? site.owner[TRAITS]
  if (!plan && code.kind !== 'function' && code.kind !== 'method') {
    refuse(site, 'bad_option', 'what a group of steps reads is not known. Give `key`.')
  }
  if (!declarations) {
    const name = plan?.name ?? nameOf(site.owner)
    refuse(
      site,
      'bad_option',
      `${name} has no declarations, so what it reads is not known. Declare them, or give \`key\`.`,
    )
  }
  if (!plan) return undefined
  const { keys, mayTakeAny } = keysTakenBy(code)
  return mayTakeAny ? 'all' : [...keys]
}
