import { planOf } from '../../interpreter/ports/durable.js'
import type { InteractorNode } from '../../tree/nodes.js'
import type { Caller, Callers } from '../store/callers.js'
import type { Storage } from '../store/storage.js'

/** Where a run meets its inner runs and its caller: in the store that it is in, and in the one that its class has. */
export function callerListsOf(storage: Storage, root: InteractorNode): Callers[] {
  const client = planOf(root).settings.store?.['~keeper'] as { readonly storage: Storage } | undefined
  return client && client.storage !== storage ? [storage.callers, client.storage.callers] : [storage.callers]
}

/** The step that has made the uid of a new run from its idempotency key. */
export function findCaller(storage: Storage, root: InteractorNode, uid: string): Caller | undefined {
  for (const callers of callerListsOf(storage, root)) {
    const caller = callers.find(uid)
    if (caller) return caller
  }
  return undefined
}
