import { ABSENT } from '../../context/values.js'
import { type Address, segment } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import type { StepNode } from '../../tree/nodes.js'
import { saveSnapshot } from '../positions/capture.js'
import type { Outline } from '../positions/outline.js'
import { canBePlace, type Group, memberOf, type Step } from '../positions/steps.js'
import { isFinished, type StoredRow } from '../store/backend.js'
import { Contexts, type Layer } from './contexts.js'
import type { Entry } from './entries.js'
import type { Heap } from './heap.js'
import { corrupt, type State } from './row.js'
import type { Serializer } from './serializer.js'

// Format 1 kept one snapshot, as devalue's JSON of `Data`. It is read as the journal that would say the same.

/**
 * An address in format 1. `nth` and `of` count only the steps of that name that can hold a wait, a rollback or a job.
 */
type OldAddress = readonly {
  readonly name: string
  readonly nth: number
  readonly of: number
  readonly round?: number
}[]

/** A key that has a version and no value was deleted. */
interface OldLayer {
  readonly values: Record<string, unknown>
  readonly versions: Record<string, number>
}

interface Data {
  readonly now: number
  readonly root: OldLayer
  readonly frames?: readonly { kind: string; since: number; layer?: OldLayer; kept?: unknown }[]
  readonly undos?: readonly { place: OldAddress; by: 'undoable' | 'interactor'; since: number; layer: OldLayer }[]
  readonly since?: number
  readonly value?: unknown
}

/** Far past any label that a flow gives by itself. */
const UNUSED_LABELS = 1_000_000

/**
 * Format 1 did not record its steps. Of two steps with one name, a deployment may have moved one into the place of the
 * other, which has already run. So such steps get new labels, and with them new keys. If the run may repeat steps, all
 * keep the keys that they had.
 */
export function outlineForFormat1(today: Outline, mayRepeat: boolean): Outline {
  if (mayRepeat) return today
  const copies = new Map<Group, Step[]>([[today.steps, []]])
  for (const [group, copy] of copies) {
    for (const step of group) {
      if (!copies.has(step.below)) copies.set(step.below, [])
      const isShared = step.name === 'anonymous' || group.some(({ name, label }) => name === step.name && label > 0)
      const label = isShared && step.label >= 0 ? step.label + UNUSED_LABELS : step.label
      copy.push({ ...step, label, below: copies.get(step.below) as Group })
    }
  }
  return today.relabelled(copies.get(today.steps) as Group)
}

/** A step that today's flow has lost gets a label that leads nowhere. */
export function toAddress(outline: Outline, old: unknown): Address {
  let group: Group = outline.steps
  return (old as OldAddress).map(({ name, nth, of, round }) => {
    const namesakes = group.filter((step) => {
      const member = memberOf(step)
      return step.name === name && member?.kind === 'step' && canBePlace((member as StepNode).body)
    })
    const step = namesakes.length === of ? namesakes[nth] : undefined
    group = step?.below ?? []
    return segment(name, step?.label ?? UNUSED_LABELS - 1, round)
  })
}

/** No codec is called: what one stored passes through as it is. */
export async function readFormat1(
  row: StoredRow,
  { head, data: json }: State,
  outline: Outline,
  serializer: Serializer,
  heap: Heap,
): Promise<Entry[]> {
  // A run that is already stored is read whatever its size.
  const contexts = new Contexts(heap, { serializer, checkSize() {} }, row, row.flow)
  try {
    const { now, root, frames = [], undos = [], since, value } = serializer.revive(json) as Data
    if (!(now >= 0)) throw corrupt(row)
    const at = row.updatedAt
    const entries: Entry[] = (head.rollbackErrors ?? []).map((error) => ({ type: 'rollbackError', error }))
    for (const [index, { place, by, since, layer }] of undos.entries()) {
      const context = await contexts.save(toLayer(layer), { role: 'effect' })
      entries.push({
        type: 'effect',
        n: index + 1,
        at,
        address: toAddress(outline, place),
        by,
        state: 'finished',
        since,
        context,
      })
    }
    const live = frames.map(({ kind, since, layer, kept }) => ({ kind, since, layer: layer && toLayer(layer), kept }))
    const snapshot = await saveSnapshot(contexts, { now, root: toLayer(root), frames: live }, {})
    if (!isFinished(row.status)) return [...entries, { type: 'position', at, since, ...snapshot }]
    return [{ type: 'end', at, ...snapshot, value: await contexts.saveValue('value', value) }]
  } catch (error) {
    throw error instanceof RunError ? error : corrupt(row, error)
  }
}

function toLayer({ values, versions }: OldLayer): Layer {
  return Object.entries(versions).map(([key, version]) => ({
    key,
    version,
    value: Object.hasOwn(values, key) ? values[key] : ABSENT,
  }))
}
