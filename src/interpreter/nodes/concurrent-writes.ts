import type { Slot } from '../../context/slots.js'
import { UsageError } from '../../shared/errors.js'
import { doubtSteps } from '../leaving/effects.js'
import type { MissingKeys } from '../state/missing-keys.js'
import type { Scope } from '../state/scope.js'

/** All that the arms have written under one key. */
interface Writes {
  /** The first arm that wrote it, and its place among that arm's keys. */
  first: readonly [index: number, place: number]
  /** The write that stands. */
  last: Write
  /** The names of the first two arms that wrote it, apart from leaving it at its default. */
  readonly writers: string[]
  isShared: boolean
}

interface Write {
  readonly index: number
  readonly slot: Slot
  readonly isDefault: boolean
}

/** In a stored run, for each scope whose arms are running: what those that have ended wrote. A stop is saved with that. */
export const endedArms = new WeakMap<Scope, ConcurrentWrites>()

/** Gathers the writes of arms or items that run side by side. They may end in any order, and none has to be kept. */
export class ConcurrentWrites {
  private readonly byKey = new Map<string, Writes>()

  /** Two writes conflict if `isShared` holds for their key, or if an arm built on its being missing. */
  constructor(private readonly isShared: (key: string) => boolean) {}

  add(name: string, arm: Scope, changes: readonly Slot[]): void {
    this.note(name, arm, changes)
    // What its rollback writes later goes to the outer values.
    arm.values.merge([])
  }

  /** The same for an arm that is left as it is. */
  note(name: string, arm: Scope, changes: readonly Slot[]): void {
    const index = arm.cursor
    const missing = arm.inherited.missing as MissingKeys
    for (const [place, slot] of changes.entries()) {
      const write = { index, slot, isDefault: missing.isLeftAtDefault(slot.key, slot.value) }
      const writes = this.byKey.get(slot.key) ?? this.begin(write, place)
      if (index < writes.first[0]) writes.first = [index, place]
      if (outranks(write, writes.last)) writes.last = write
      if (!write.isDefault && writes.writers.length < 2) writes.writers.push(name)
      writes.isShared ||= missing.buildsOn(slot.key)
    }
  }

  /** The writes that would land if no more were added. */
  get standing(): Slot[] {
    return this.inOrder().map(({ last }) => last.slot)
  }

  /** Lands the writes as if the arms had ended in their order. If that would lose an update, none lands. */
  landIn(outer: Scope): void {
    const all = this.inOrder()
    const conflict = outer.strand.ok && all.find(({ writers, isShared }) => isShared && writers.length > 1)
    if (conflict) refuse(outer, conflict)
    else outer.values.apply(all.map(({ last }) => last.slot))
  }

  private inOrder(): Writes[] {
    return [...this.byKey.values()].sort(({ first: a }, { first: b }) => a[0] - b[0] || a[1] - b[1])
  }

  private begin(last: Write, place: number): Writes {
    const { key } = last.slot
    const writes: Writes = { first: [last.index, place], last, writers: [], isShared: this.isShared(key) }
    this.byKey.set(key, writes)
    return writes
  }
}

/** A later arm's write stands, but a default never takes the place of a write. */
function outranks(write: Write, other: Write): boolean {
  return write.isDefault === other.isDefault ? write.index > other.index : other.isDefault
}

/** Every arm has done its work, and a rollback around them would not see what they wrote. */
function refuse(outer: Scope, conflict: Writes): void {
  doubtSteps(outer)
  outer.strand.throw(conflictError(outer, conflict))
}

function conflictError({ interactor }: Scope, { writers: [first, second], last }: Writes): UsageError {
  const problem = `\`${first}\` and \`${second}\` ran side by side and both wrote \`${last.slot.key}\``
  const advice = 'Give each its own key, collect it, or run them in turn.'
  return new UsageError('write_conflict', `In ${interactor}, ${problem}. ${advice}`)
}
