import { type Access, WRITTEN } from './access.js'
import { newestSlots } from './slots.js'
import { viewOf } from './views/view.js'

/** Lands a step's writes. Returns its return value as plain data. */
export function commit(access: Access, returned?: unknown): unknown {
  const { staged, scope } = access
  const isOnePlainValue = !staged || (!staged.older && !staged.table && !scope.views.mayBeIn(staged.value))
  if (!isOnePlainValue || scope.views.mayBeIn(returned)) return commitAll(access, returned)
  if (staged) scope.values.set(staged.key, staged.value)
  access.staged = undefined
  return returned
}

function commitAll(access: Access, returned: unknown): unknown {
  const { rules, values, views } = access.scope
  const slots = newestSlots(access.staged)
  const plain: unknown[] = [returned]
  for (const { key, value } of slots) plain.push(rules?.get(key)?.raw ? undefined : value)
  views.unwrap(plain)
  access.staged = undefined
  access.drafts = undefined
  let index = 0
  for (const slot of slots) {
    const value = plain[++index] ?? slot.value
    if (slot.version === WRITTEN || !viewOf(slot.value as object)?.unchanged) values.set(slot.key, value)
  }
  return plain[0]
}
