import type { RunList } from '../interpreter/ports/dsl.js'
import { planOf, type RunClient, type RunOptions, type RunResult, type StoredFlow } from '../interpreter/ports/dsl.js'
import { RunError, UsageError } from '../shared/errors.js'
import type { InteractorNode } from '../tree/nodes.js'
import { isDurable, nodesOf } from '../tree/visit.js'
import { actionNode } from './actions.js'
import { LATER_OPTIONS, LIST_OPTIONS, REACHING_OPTIONS, RESUME_OPTIONS, toOptions } from './call-options.js'
import { nameOf, type PlainClass, signalName, TRAITS, unnamedSignal } from './classes.js'

export function isStored(root: InteractorNode): boolean {
  return hasDurableNodes(root) || planOf(root).settings.save === 'steps'
}

export function hasDurableNodes(root: InteractorNode): boolean {
  const plan = planOf(root)
  plan.isDurable ??= nodesOf(root, () => true).some(isDurable)
  return plan.isDurable
}

export function storedFlow(target: PlainClass): StoredFlow {
  return { id: target.interactorId, name: nameOf(target), action: (name) => actionNode(target, name) }
}

export function clientOf(target: PlainClass, { store = target[TRAITS].settings.store }: RunOptions): RunClient {
  if (store) return store['~keeper'] as RunClient
  throw new UsageError(
    'no_store',
    `${nameOf(target)} has no store for its runs. Extend this instead of Interactor: ` +
      "const App = Interactor.configure({ store: sqliteStore('flows.db') })",
  )
}

export function startRun(root: InteractorNode, params: unknown, options: RunOptions): Promise<RunResult> {
  const target = planOf(root).create as PlainClass
  return clientOf(target, options).start(storedFlow(target), root, params, options)
}

export async function startLater(target: PlainClass, params: unknown, given: unknown): Promise<RunResult> {
  const options = toOptions(target.name, given, LATER_OPTIONS)
  return clientOf(target, options).startLater(storedFlow(target), actionNode(target, options.action), params, options)
}

export async function listRuns(target: PlainClass, given: unknown): Promise<RunList<RunResult>> {
  const options = toOptions(target.name, given, LIST_OPTIONS)
  return clientOf(target, options).list(storedFlow(target), options)
}

export async function resumeRun(
  target: PlainClass,
  uid: string,
  signal: unknown,
  payload: unknown,
  given: unknown,
): Promise<RunResult> {
  const options = toOptions(target.name, given, RESUME_OPTIONS)
  const problem = unnamedSignal(signal)
  if (problem) throw new RunError('unknown_signal', `${nameOf(target)}.resume(): ${problem}`)
  return clientOf(target, options).resume(storedFlow(target), uid, signalName(signal) ?? '', payload, options)
}

export async function reachRun(
  verb: keyof typeof REACHING_OPTIONS,
  target: PlainClass,
  uid: string,
  given: unknown,
): Promise<RunResult | undefined> {
  const options = toOptions(target.name, given, REACHING_OPTIONS[verb])
  refuseSettledRestart(target, Object(given))
  return clientOf(target, options)[verb](storedFlow(target), uid, options)
}

/** A repeat of such a call would settle the problems of the new start, which nobody has seen. */
function refuseSettledRestart(target: PlainClass, { settled, restart }: Record<string, unknown>): void {
  if (!settled || !restart) return
  const problem = '`settled` and `restart` cannot be given together. Settle the run, and restart it with a second call'
  throw new UsageError('bad_option', `${nameOf(target)}.retryRun(): ${problem}.`)
}
