import { Values } from '../../../context/values.js'
import { rebuildUndo, type Scope, type Undo } from '../../../interpreter/ports/durable.js'
import { RunError } from '../../../shared/errors.js'
import type { StepNode } from '../../../tree/nodes.js'
import { seed } from '../../format/contexts.js'
import type { EffectEntry } from '../../format/entries.js'
import type { Session } from '../session/session.js'

/** Makes the rollback of a saved effect from today's flow. Its writes land in `target`. */
export async function restoreUndo(
  { saved, top }: Session,
  { address, generations, by, since = 0, context, uncommitted }: EffectEntry,
  target: Scope | undefined,
): Promise<Undo> {
  const found = saved.outline.routeTo(address, [by])
  const route = typeof found === 'string' ? undefined : found
  const lost = lostRollback((address.at(-1) ?? saved.root).name)
  const loadValues = async (): Promise<Values> => {
    const layer = await saved.contexts.load(context)
    return seed(new Values({ now: layer.reduce((last, { version }) => Math.max(last, version), since) }), layer)
  }
  return rebuildUndo(top, { route, address, generations, since, uncommitted, loadValues }, target, lost)
}

/** Stands in for a rollback that a deployment has removed, so that `rollbackErrors` says that it was not done. */
function lostRollback(name: string): StepNode {
  const run = (): never => {
    throw new RunError('flow_changed', `The rollback of \`${name}\` is no longer in the flow. Undo that step by hand.`)
  }
  return { kind: 'step', name, body: { kind: 'function', name, run } }
}
