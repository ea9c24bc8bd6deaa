import { interactorOf } from '../dsl/actions.js'
import { isRecord, renamed, typeName } from '../shared/values.js'

/** An interactor, a named action of one, or a function of a request. */
export type Processor = (...args: never[]) => unknown

export interface Stage {
  readonly name: string
  readonly run: Processor | Line
  readonly failure: readonly Processor[]
}

/** An action, or the global part, with every short form written out. It can be read again as an action. */
export interface Line {
  readonly pre: readonly Stage[]
  readonly handler: Stage | undefined
  readonly post: readonly Stage[]
  readonly observer: readonly Processor[]
}

/** Gets each bad entry, by its path in the configuration. */
export type Complain = (path: string, problem: string) => void

/** Deeper than anyone nests actions, unless one is a stage of itself. */
const DEEPEST = 50

export function stagesOf({ pre, handler, post }: Line): Stage[] {
  return [...pre, ...(handler ? [handler] : []), ...post]
}

export function toLine(
  given: unknown,
  path: string,
  complain: Complain,
  parts = ['pre', 'handler', 'post', 'observer'],
): Line {
  const needsHandler = parts.includes('handler')
  const action = isRecord(given) && !('run' in given) ? given : { handler: given }
  checkKeys(action, parts, path, complain)
  if (needsHandler && (action.handler === undefined || Array.isArray(action.handler))) {
    complain(path, 'needs one handler. If it is an import, an import cycle is the usual cause')
  }
  const pathOf = (part: string): string => (action === given ? `${path}.${part}` : path)
  const stages = (part: string): Stage[] =>
    listOf(action[part], pathOf(part), (one, at) => toStage(one, at, part, complain))
  return {
    pre: stages('pre'),
    handler: stages('handler')[0],
    post: stages('post'),
    observer: toProcessors(action.observer, `${path}.observer`, complain),
  }
}

export function toProcessors(given: unknown, path: string, complain: Complain): Processor[] {
  return listOf(given, path, (one, at) => toProcessor(one, at, complain))
}

/** An action in its long form. */
export function isLongAction(given: unknown): boolean {
  return isRecord(given) && 'handler' in given
}

function toStage(given: unknown, path: string, part: string, complain: Complain): Stage {
  const stage = isRecord(given) && !isLongAction(given) ? given : { run: given }
  checkKeys(stage, ['name', 'run', 'failure'], path, complain)
  const at = stage === given ? `${path}.run` : path
  const run = isLongAction(stage.run) ? toInnerLine(stage.run, at, complain) : toProcessor(stage.run, at, complain)
  const { name = (typeof run === 'function' ? run.name : run?.handler?.name) || part } = stage
  if (typeof name !== 'string' || name === '') complain(`${path}.name`, 'must be a non-empty string')
  return { name: String(name), run, failure: toProcessors(stage.failure, `${path}.failure`, complain) }
}

function toInnerLine(given: unknown, path: string, complain: Complain): Line {
  const parts = path.split('.')
  if (parts.length < DEEPEST) return toLine(given, path, complain)
  complain(parts.slice(0, 2).join('.'), 'has an action that is a stage of itself')
  return { pre: [], handler: undefined, post: [], observer: [] }
}

function toProcessor(given: unknown, path: string, complain: Complain): Processor {
  if (typeof given !== 'function') complain(path, `must be an interactor or a function, not ${typeName(given)}`)
  const processor = given as Processor
  return hasStaticCall(given) ? renamed((request: unknown) => processor.call(request), processor.name) : processor
}

/** A class that is not an interactor, and has a `call` other than the one that every function of its realm has. */
function hasStaticCall(given: unknown): boolean {
  if (typeof given !== 'function' || typeof given.call !== 'function') return false
  return given.call !== given.call.call && !interactorOf(given)
}

function listOf<Item>(given: unknown, path: string, convert: (one: unknown, path: string) => Item): Item[] {
  if (Array.isArray(given)) return Array.from(given, (one, index) => convert(one, `${path}[${index}]`))
  return given === undefined ? [] : [convert(given, path)]
}

function checkKeys(given: object, known: readonly string[], path: string, complain: Complain): void {
  for (const key of Object.keys(given))
    if (!known.includes(key)) complain(`${path}.${key}`, `is not one of: ${known.join(', ')}`)
}
