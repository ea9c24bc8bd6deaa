import { Values } from '../../context/values.js'
import { emptyCache, ownRollback, type Scope, scopeAt, type Undo, withValues } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import type { StepNode } from '../../tree/nodes.js'
import { cacheInside } from '../../tree/visit.js'
import { seed } from '../format/contexts.js'
import type { EffectEntry } from '../format/entries.js'
import { scopesUpTo } from '../positions/scopes.js'
import type { Session } from './session.js'

/** Holds the place of a saved rollback on a strand. It is never run: `restoreUndo` gives the real one. */
export function standIn(top: Scope): Undo {
  return { step: ownRollback(''), scope: top, values: top.values }
}

/** Its writes land in `target`, unless an isolate lies between. */
export async function restoreUndo(
  { saved, top }: Session,
  effect: EffectEntry,
  target: Scope | undefined,
): Promise<Undo> {
  const { address, generations, by, since = 0, context } = effect
  const route = saved.outline.routeTo(address, [by])
  const name = address.at(-1)?.name ?? saved.root.name
  if (typeof route === 'string')
    return {
      step: lostRollback(name),
      scope: withValues(top.enter(), top.values.fork()),
      values: top.values,
    }
  for (const node of route) {
    const cache = node.kind === 'undoable' ? cacheInside(node) : node
    if (cache?.kind === 'cache') emptyCache(cache)
  }
  const layer = await saved.contexts.load(context)
  const values = seed(new Values({ now: layer.reduce((last, { version }) => Math.max(last, version), since) }), layer)
  const scope = scopeAt(top, route, address, since)
  const isolatesAround = (inner: Scope): number =>
    scopesUpTo(top, inner).filter(({ node }) => node?.kind === 'isolate').length
  withValues(scope, target && isolatesAround(target) === isolatesAround(scope) ? target.values : values.fork())
  const hasMethod = typeof scope.invocation?.instance.rollback === 'function'
  const own = scope.node?.kind === 'undoable' ? scope.node.rollback : hasMethod && ownRollback(scope.interactor)
  return { step: own || lostRollback(name), scope, values, generations }
}

/** The run can go on without it. If it is ever needed, `rollbackErrors` says that it was not done. */
function lostRollback(name: string): StepNode {
  const run = (): never => {
    throw new RunError('flow_changed', `The rollback of \`${name}\` is no longer in the flow. Undo that step by hand.`)
  }
  return { kind: 'step', name, body: { kind: 'function', name, run } }
}
