import { interactorOf } from '../dsl/actions.js'
import { formatDuration } from '../shared/duration.js'
import { UsageError } from '../shared/errors.js'
import { typeName } from '../shared/values.js'
import type { AroundNode, ChainNode, Definition, InteractorNode, KeyPairs, Node } from '../tree/nodes.js'
import { type Visitor, visit } from '../tree/visit.js'

/** A step as a person thinks of it: the nodes of its options are folded into notes. */
export interface Outline {
  readonly shape: 'step' | 'end' | 'wait' | 'sequence' | 'branch' | 'switch' | 'parallel' | 'loop' | 'background'
  readonly label: string
  readonly notes: readonly string[]
  readonly parts: readonly Outline[]
  /** For a switch, what leads to each part. */
  readonly cases?: readonly string[]
  /** The step of the tree that it shows, if it is one. */
  readonly origin?: Node
  readonly handlers: readonly (readonly [occasion: string, handler: Outline])[]
}

/** How the occasion of a `recover` step begins. Unlike a handler, it leads on to the next step. */
export const RECOVER = 'to recover'

/** An interactor class, or one of its actions. */
export type Subject = { readonly '~spec': unknown } | { readonly '~chain': true }

export function rootOf(caller: string, subject: unknown): InteractorNode {
  const root = interactorOf(subject)
  if (root) return root
  throw new UsageError('bad_argument', `${caller}() takes an interactor class or an action, not ${typeName(subject)}.`)
}

/** `within` has the enclosing actions, so that one which runs itself is shown once. */
export function outline(node: Node, within: readonly Definition[] = []): Outline {
  return visit(node, OUTLINES, within)
}

function shaped(shape: Outline['shape'], label: string, parts: Outline[] = [], notes: string[] = []): Outline {
  return { shape, label, notes, parts, handlers: [] }
}

function noted(inner: Outline, ...notes: string[]): Outline {
  return { ...inner, notes: [...inner.notes, ...notes.filter(Boolean)] }
}

function handled(inner: Outline, handlers: [string, Node | undefined][], within: readonly Definition[]): Outline {
  const more = handlers.flatMap(([occasion, node]) => (node ? [[occasion, outline(node, within)] as const] : []))
  return { ...inner, handlers: [...inner.handlers, ...more] }
}

function listed(title: string, pairs: KeyPairs): string {
  const keys = pairs.map(([inner, outer]) => (inner === outer ? inner : `${inner} = ${outer}`))
  return keys.length > 0 ? `${title} ${keys.join(' and ')}` : ''
}

function limited(concurrency: number): string {
  return concurrency > 1 && concurrency < Infinity ? `${concurrency} at a time` : ''
}

function notesOfWrapper(wrapper: AroundNode['wrapper']): string[] {
  if (wrapper.kind !== 'transaction') return ['wrapper']
  const { service, savepoint, undoneByDatabase } = wrapper
  return [`transaction of ${service}`, savepoint ? 'savepoint' : '', undoneByDatabase ? 'undone by the database' : '']
}

function sequence({ steps, failures, rescues }: ChainNode, within: readonly Definition[]): Outline {
  const names = (classes: readonly { name: string }[]): string => classes.map(({ name }) => name).join(', ')
  const handlers: [string, Node][] = [
    ...rescues.map(({ classes, handler }): [string, Node] => [`on ${names(classes) || 'any exception'}`, handler]),
    ...failures.map((handler): [string, Node] => ['on failure', handler]),
  ]
  const parts = steps.map((step) => outline(step, within))
  return handled(shaped('sequence', '', parts), handlers, within)
}

const OUTLINES: Visitor<Outline, readonly Definition[]> = {
  function: ({ name }) => shaped('step', name),
  method: ({ name }) => shaped('step', name),
  end: ({ verb, message }) => noted(shaped('end', verb), message ?? ''),
  chain: sequence,
  interactor({ name, definition }, within) {
    const action = definition()
    if (within.includes(action)) return shaped('step', name, [], ['recursive'])
    const undoes = typeof Object(action).create.prototype.rollback === 'function'
    return noted({ ...outline(action.body, [...within, action]), label: name }, undoes ? 'has a rollback' : '')
  },
  step(origin, within) {
    const { name, body, onFailure, onCancel, onTerminate } = origin
    const inner = { ...outline(body, within), origin }
    const handlers = Object.entries({ 'on failure': onFailure, 'on cancel': onCancel, 'on terminate': onTerminate })
    return handled(inner.shape === 'branch' ? inner : { ...inner, label: name }, handlers, within)
  },
  branch({ when, body, otherwise }, within) {
    const arms = (otherwise ? [body, otherwise] : [body]).map((arm) => outline(arm, within))
    if (typeof when === 'string') return shaped('branch', `when ${when} is missing`, arms)
    return shaped('branch', ['when', 'anonymous'].includes(when.name) ? 'when' : `when ${when.name}`, arms)
  },
  switch: ({ values, arms }, within) => ({
    ...shaped(
      'switch',
      '',
      arms.map((arm) => outline(arm, within)),
    ),
    cases: arms.map((_, index) => values[index] ?? 'otherwise'),
  }),
  recover({ body, on, with: fallback }, within) {
    const from = on ? ` from ${on.map((one) => (typeof one === 'string' ? one : one.name)).join(' or ')}` : ''
    const inner = outline(body, within)
    return fallback ? handled(inner, [[`${RECOVER}${from}`, fallback]], within) : noted(inner, `recovers${from}`)
  },
  isolate: ({ body, receive, provide }, within) =>
    noted(outline(body, within), 'isolated', listed('receives', receive), listed('provides', provide)),
  params: ({ body, values }, within) =>
    noted(
      outline(body, within),
      values ? `params ${Object.keys(values).join(' and ')}`.trim() : 'params from the context',
    ),
  capture: ({ body, key }, within) => noted(outline(body, within), `as ${key}`),
  undoable: ({ body, rollback, onStart }, within) =>
    handled(noted(outline(body, within), onStart ? 'rollback on start' : ''), [['rollback', rollback?.body]], within),
  retry: ({ body, attempts }, within) => noted(outline(body, within), `${attempts} attempts`),
  timeout: ({ body, milliseconds }, within) => noted(outline(body, within), `timeout ${formatDuration(milliseconds)}`),
  cache: ({ body }, within) => noted(outline(body, within), 'cached'),
  parallel: ({ arms, concurrency }, within) =>
    noted(
      shaped(
        'parallel',
        '',
        arms.map((arm) => outline(arm, within)),
      ),
      concurrency === 1 ? 'in turn' : limited(concurrency),
    ),
  each: ({ body, as, collect, concurrency, isIsolated }, within) =>
    noted(
      shaped('loop', '', [outline(body, within)]),
      `as ${as}`,
      isIsolated ? 'isolated' : '',
      listed('collects', collect),
      limited(concurrency),
    ),
  repeat: ({ body, times, until }, within) =>
    shaped('loop', '', [outline(body, within)], [until ? `at most ${times} times` : `${times} times`]),
  around: ({ wrapper, body }, within) => noted(sequence(body, within), ...notesOfWrapper(wrapper)),
  background: ({ body }, within) => noted({ ...outline(body, within), shape: 'background' }, 'in the background'),
  afterSuccess: ({ body }, within) => noted({ ...sequence(body, within), shape: 'background' }, 'after success'),
  job: ({ body, continueFrom }, within) =>
    noted({ ...outline(body, within), shape: 'background' }, 'stored job', continueFrom ? `sends ${continueFrom}` : ''),
  handoff: ({ continueFrom }) => noted(shaped('step', ''), continueFrom ? `answered by ${continueFrom}` : ''),
  checkpoint: () => shaped('step', ''),
  wait({ signals, provide, timeout, onTimeout, reminder }, within) {
    const time = typeof timeout === 'number' ? formatDuration(timeout) : timeout && 'at a date'
    const notes = signals.length > 0 ? ['wait', time ? `timeout ${time}` : ''] : [time as string]
    const keys = listed(
      'provides',
      [...provide.keys()].map((key) => [key, key]),
    )
    const handlers: [string, Node | undefined][] = [
      ['on timeout', onTimeout],
      [`after ${formatDuration(reminder?.after ?? 0)}`, reminder?.run],
    ]
    return handled(noted(shaped('wait', ''), ...notes, keys), handlers, within)
  },
}
