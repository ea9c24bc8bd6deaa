import { findSlot, tableOf } from './slots.js'
import { ABSENT, type Values } from './values.js'

// A stored run saves slots, and not layers. So each private key leaves a mark among the slots: a deleted key, which no
// step can see and no merge takes along. `level` tells nested layers apart, since a rollback's context is saved flat.

const MARK = /^#private (\d+) (.+)$/s

const ALL_PRIVATE = '#private'

/** For an isolated item of a loop. */
export function markAllPrivate(values: Values): void {
  values.seed(ALL_PRIVATE, ABSENT)
}

export function isAllPrivate({ slots }: Values): boolean {
  return findSlot(slots, ALL_PRIVATE)?.value === ABSENT
}

export function isMark(name: string): boolean {
  return MARK.test(name)
}

export function markPrivate(values: Values, key: string, level: number): void {
  values.seed(`#private ${level} ${key}`, ABSENT)
}

/** The keys that this layer's own slots mark as private, at a level above `outerLevel`. */
export function markedKeys({ slots }: Values, outerLevel = 0): Set<string> {
  const deleted = [...tableOf(slots).values()].filter(({ value }) => value === ABSENT)
  return keysMarkedIn(
    deleted.map(({ key }) => key),
    outerLevel,
  )
}

/** The same for the names in a saved context. */
export function keysMarkedIn(names: readonly string[], outerLevel: number): Set<string> {
  const keys = new Set<string>()
  for (const name of names) {
    const [, level, key] = MARK.exec(name) ?? []
    if (key !== undefined && Number(level) > outerLevel) keys.add(key)
  }
  return keys
}

/** Lands what was written in a layer, apart from its private keys. */
export function mergeShared(values: Values): void {
  values.merge(values.changes().filter(({ key }) => !values.privateKeys?.has(key)))
}
