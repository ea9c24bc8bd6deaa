import { privateCopy } from '../../context/copy.js'
import { isPlain } from '../../context/data.js'
import { markedKeys, markPrivate, mergeShared } from '../../context/private-keys.js'
import { UsageError } from '../../shared/errors.js'
import { isRecord, typeName } from '../../shared/values.js'
import type { CodeNode, ParamsNode } from '../../tree/nodes.js'
import { raise } from '../awaiting/settle.js'
import { drive, type Routine, type Work } from '../awaiting/work.js'
import { ask } from '../calling/call.js'
import type { Scope } from '../state/scope.js'

type Params = Readonly<Record<string, unknown>>

export function runParams(node: ParamsNode, outer: Scope): Work {
  return drive(runWithParams(node, outer))
}

/** The step runs on a layer of its own, where its params stay. */
function* runWithParams(node: ParamsNode, outer: Scope): Routine {
  const scope = outer.enter(node)
  if (scope.run.journal?.restore(scope)) {
    scope.values.privateKeys = markedKeys(scope.values)
  } else {
    const params = node.source ? yield* answerOf(node, outer) : privateCopy(node.values)
    if (!outer.mayProceed()) return
    giveParams(scope, params as Params)
  }
  yield scope.execute(node.body)
  mergeShared(scope.values)
}

function answerOf(node: ParamsNode, outer: Scope): Routine<unknown> {
  const { journal } = outer.run
  return journal ? journal.replay.answer(outer, 'params', () => askForParams(node, outer)) : askForParams(node, outer)
}

function* askForParams({ source, checkKey }: ParamsNode, outer: Scope): Routine<unknown> {
  const params = yield* ask(outer, source as CodeNode)
  if (!outer.mayProceed()) return undefined
  try {
    for (const key of keysOf(params, outer)) checkKey(key)
  } catch (error) {
    raise(outer, error)
  }
  return params
}

function keysOf(params: unknown, { interactor }: Scope): string[] {
  if (isRecord(params) && isPlain(params)) return Object.keys(params)
  const problem = `In ${interactor}, a \`params\` function must give a plain object, not ${typeName(params)}.`
  throw new UsageError('bad_params', `${problem} Write (context) => ({ key: value }).`)
}

function giveParams(scope: Scope, params: Params): void {
  const values = scope.values.fork()
  const level = scope.run.journal && paramsAround(scope)
  values.privateKeys = new Set(Object.keys(params))
  for (const key of values.privateKeys) {
    // With a version, it is like a key that an earlier step wrote, so inline code may read it with no declaration.
    values.seed(key, params[key], ++values.timeline.now)
    if (level) markPrivate(values, key, level)
  }
  scope.values = values
}

/** How many steps with `params` a scope is in. */
export function paramsAround(scope: Scope): number {
  let count = 0
  for (let at: Scope | undefined = scope; at; at = at.parent) if (at.node?.kind === 'params') count++
  return count
}

/** The keys of the nearest step with `params`. */
export function paramKeysOf(scope: Scope): string[] {
  return [...(scope.closest(({ node }) => node?.kind === 'params')?.values.privateKeys ?? [])]
}
