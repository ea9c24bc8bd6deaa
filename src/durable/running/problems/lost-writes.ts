import { type Address, addressOf, type Scope } from '../../../interpreter/ports/durable.js'
import type { Entry, OutlineEntry, ResultEntry } from '../../format/entries.js'
import { isWithin } from '../../positions/addresses.js'
import { type Group, readSteps } from '../../positions/steps.js'
import type { Session } from '../session/session.js'
import type { Doubts } from './doubts.js'

interface Write {
  readonly address: Address
  readonly key: string
}

/**
 * A deployment may put a step before those that a crashed run has finished. Their results know nothing of it, so one that
 * is applied can overwrite what it has written. The new step is then in doubt.
 */
export class LostWrites {
  /** The steps of each earlier flow that has left a result. Without a deployment there is none. */
  private readonly earlierFlows = new Map<OutlineEntry, Group>()
  /** What the steps that one of those lacks have written in this pass. */
  private writes: Write[] = []

  constructor(
    private readonly session: Session,
    private readonly doubts: Doubts,
  ) {
    for (const result of session.saved.journal.results.values()) {
      const outline = this.earlierOutlineOf(result)
      if (outline && !this.earlierFlows.has(outline)) this.earlierFlows.set(outline, readSteps(outline.groups))
    }
  }

  /** `since` is the version of the context when the step began. */
  onStepEnd(scope: Scope, since: number): void {
    if (this.earlierFlows.size === 0) return
    const address = addressOf(scope)
    const changes = scope.strand.ok ? scope.values.changes() : []
    const keys = changes.filter(({ version }) => version > since).map(({ key }) => key)
    const isNew = [...this.earlierFlows.values()].some((steps) => !hasStep(steps, address))
    const isInside = isWithin(address)
    // A new step stands for the steps in it. Of those in an old one, only the writes that have left it still count.
    this.writes = this.writes.filter((write) => !isInside(write) || (!isNew && keys.includes(write.key)))
    if (isNew) this.writes.push(...keys.map((key) => ({ address, key })))
  }

  /** The result is applied, or is kept for a pass that will not see the writes so far being made. */
  onReplay(result: ResultEntry): void {
    const outline = this.writes.length > 0 && this.earlierOutlineOf(result)
    if (!outline || !result.writes) return
    const steps = this.earlierFlows.get(outline) as Group
    const keys = this.session.saved.contexts.keysOf(result.writes).map(([key]) => key)
    for (const { address, key } of this.writes) {
      if (keys.includes(key) && !hasStep(steps, address)) this.doubts.listForGood(address)
    }
  }

  private earlierOutlineOf(result: Entry): OutlineEntry | undefined {
    const { resultOutlines, outline } = this.session.saved
    return resultOutlines.olderThan(outline.entry, result)
  }
}

function hasStep(top: Group, address: Address): boolean {
  let group: Group | undefined = top
  for (const { name, label = 0 } of address) {
    group = group?.find((step) => step.name === name && step.label === label && step.gone === undefined)?.below
  }
  return group !== undefined
}
