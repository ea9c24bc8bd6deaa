import { declareEach } from '../../contract/declaration.js'
import { DURATION, toMilliseconds } from '../../shared/duration.js'
import { ANYTHING, checkOptions, NAME, type OptionRule, RECORD } from '../../shared/options.js'
import { isRecord } from '../../shared/values.js'
import type { HandoffNode, WaitNode } from '../../tree/durable-nodes.js'
import { node } from '../../tree/nodes.js'
import { signalName, unnamedSignal } from '../classes.js'
import { toCallable } from '../code.js'
import { append, type Edit } from '../recipe.js'
import { besideTheRun, refuse, type Site, within, writableKey } from '../site.js'
import { PLACE_OPTIONS, type StepOptions } from '../step-options.js'
import { named, toStep } from '../steps.js'

interface WaitOptions extends StepOptions {
  readonly provide?: Record<string, unknown>
  readonly onTimeout?: unknown
  readonly reminder?: { readonly after?: unknown; readonly run?: unknown }
}

const DEADLINE: OptionRule = {
  expected: `${DURATION.expected}, or a function that gives a Date`,
  test: (value) => typeof value === 'function' || DURATION.test(value),
}

const SIGNAL = 'a name, or a class with a `uniqueId`'

export function toSignal(
  site: Site,
  signal: unknown,
  code = 'bad_argument',
  problem = `it must be ${SIGNAL}.`,
): string {
  return signalName(signal) ?? refuse(site, code, unnamedSignal(signal) ?? problem)
}

export function toContinueFrom(site: Site, signal: unknown): string | undefined {
  return signal === undefined ? undefined : toSignal(within(site, 'continueFrom'), signal, 'bad_option')
}

export function waitFor(site: Site, awaited: unknown, options: WaitOptions = {}): Edit {
  checkOptions(site.where, options, {
    provide: RECORD,
    timeout: DEADLINE,
    onTimeout: ANYTHING,
    reminder: RECORD,
    ...PLACE_OPTIONS,
  })
  const { needs, signals } = toSignals(site, awaited)
  if ('onTimeout' in options && options.timeout === undefined)
    refuse(site, 'bad_option', '`onTimeout` needs a `timeout`.')
  const brought = Object.entries(options.provide ?? {}).map(([key, one]) => [writableKey(site, key), one] as const)
  const provide = declareEach(undefined, 'mutate', brought)
  const wait = node({
    kind: 'wait',
    needs,
    signals,
    provide,
    timeout: toTimeout(site, options.timeout),
    onTimeout: 'onTimeout' in options ? toStep(within(site, 'onTimeout'), options.onTimeout) : undefined,
    reminder: options.reminder && toReminder(within(site, 'reminder'), options.reminder),
  })
  const name = signals.map((signal) => signal.name).join(needs === 'all' ? ' and ' : ' or ')
  return append(named(site, options.name ?? name, wait, options))
}

export function sleep(site: Site, duration: unknown, options: StepOptions = {}): Edit {
  checkOptions(site.where, { duration: duration ?? null }, { duration: DEADLINE })
  checkOptions(site.where, options, { name: NAME })
  const wait = node({ kind: 'wait', needs: 'any', signals: [], provide: new Map(), timeout: toTimeout(site, duration) })
  return append(named(site, options.name ?? 'sleep', wait))
}

export function checkpoint(site: Site, options: StepOptions = {}): Edit {
  checkOptions(site.where, options, { name: NAME })
  return append(named(site, options.name ?? 'checkpoint', node({ kind: 'checkpoint' })))
}

export function handoffTo(
  site: Site,
  to: unknown,
  options: { via?: HandoffNode['via']; continueFrom?: unknown; name?: string } = {},
): Edit {
  checkOptions(site.where, options, { via: ANYTHING, continueFrom: ANYTHING, name: NAME })
  const { via, continueFrom, name } = options
  const receiver = toSignal(site, to, 'bad_argument', `the receiver must be ${SIGNAL}.`)
  if (typeof via?.send !== 'function') refuse(site, 'bad_option', '`via` must be an object with a `send` method.')
  const handoff = node({ kind: 'handoff', to: receiver, via, continueFrom: toContinueFrom(site, continueFrom) })
  return append(named(site, name ?? `handoff to ${receiver}`, handoff))
}

function toSignals(site: Site, awaited: unknown): Pick<WaitNode, 'needs' | 'signals'> {
  const groups = isRecord(awaited) ? Object.entries(awaited) : [['all', [awaited]] as const]
  const [needs, list] = groups[0] ?? []
  const usage = `a wait takes ${SIGNAL}, or { all } or { any } with a list of those and of [name, condition] pairs.`
  if (groups.length > 1 || (needs !== 'all' && needs !== 'any') || !Array.isArray(list) || list.length === 0)
    refuse(site, 'bad_argument', usage)
  const signals = list.map((one: unknown) => {
    const [signal, when] = Array.isArray(one) ? one : [one]
    if (Array.isArray(one) && one.length > 2) refuse(site, 'bad_argument', usage)
    const name = toSignal(site, signal, 'bad_argument', usage)
    return Array.isArray(one)
      ? { name, when: toCallable(site, when, 'a condition is a function or the name of a method') }
      : { name }
  })
  if (new Set(signals.map(({ name }) => name)).size < signals.length)
    refuse(site, 'bad_argument', 'a signal is listed twice.')
  return { needs, signals }
}

function toTimeout(site: Site, timeout: unknown): WaitNode['timeout'] {
  if (timeout === undefined) return undefined
  return typeof timeout === 'function'
    ? toCallable(site, timeout, 'a timeout is a duration or a function')
    : toMilliseconds(timeout)
}

function toReminder(site: Site, reminder: NonNullable<WaitOptions['reminder']>): WaitNode['reminder'] {
  checkOptions(site.where, { after: null, ...reminder }, { after: DURATION, run: ANYTHING })
  return { after: toMilliseconds(reminder.after), run: besideTheRun(site, toStep(site, reminder.run), 'a reminder') }
}
