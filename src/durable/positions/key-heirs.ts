// A step that keeps its name keeps its idempotency key, even if a deployment puts other code behind it. So does its
// rollback. This finds the code that has replaced the old, and notes that as a move.
import { isSamePath, isSamePlace, type KeyMoves, movedPlace } from '../../interpreter/ports/durable.js'
import type { Step } from './steps.js'

type KeyMove = NonNullable<KeyMoves['code']>

/** The code of a step, or of its rollback. */
interface Found {
  /** Its place, after the moves of the steps below are applied. */
  readonly place: KeyMove['at']
  readonly owner: KeyMove['owner']
  /** The step right below that it is in, if any. */
  readonly via?: Step
}

/** Finds the code in one version of a step. `other` is the same step in the other version of the flow. */
type Search = (step: Step, other: Step | undefined) => Found | undefined

/** Gives today's steps their moves. `pairs` leads from each to the step that it was. */
export function passKeysOn(pairs: ReadonlyMap<Step, Step>): void {
  const heirs = new Heirs(pairs)
  for (const step of pairs.keys()) heirs.settle(step)
}

/** Whose rollback the step has. The option takes the place of the class's method. */
export function rollbackKindOf(step: Step): 'undoable' | 'interactor' | undefined {
  if (rollbackOptionOf(step)) return 'undoable'
  return step.behind.undoneBy === undefined ? undefined : 'interactor'
}

class Heirs {
  private readonly settled = new Set<Step>()
  /** The steps that are being searched. A class may run itself, and the search must not go round for ever. */
  private readonly entered = new Set<Step>()

  constructor(private readonly pairs: ReadonlyMap<Step, Step>) {}

  settle(step: Step): void {
    const was = this.pairs.get(step)
    if (!was || this.settled.has(step)) return
    this.settled.add(step)
    const code = moveOf(was, 'code', this.codeOf(was, step), this.codeOf(step, was))
    const rollback = moveOf(was, 'rollback', this.rollbackOf(was, step), this.rollbackOf(step, was))
    if (code || rollback) step.moves = { code, rollback }
  }

  private codeOf(step: Step, other: Step | undefined): Found | undefined {
    const code = step.behind.code
    if (code !== undefined) return { place: { path: [], code }, owner: [] }
    return this.within(mainStepOf(step, other), other, this.codeOf)
  }

  private rollbackOf(step: Step, other: Step | undefined): Found | undefined {
    if (!rollbackKindOf(step)) return this.within(mainStepOf(step, other), other, this.rollbackOf)
    // With a second rollback further in, there is no telling which of the two the other version has.
    if (other && !rollbackKindOf(other) && hasRollbackBelow(step)) return undefined
    const option = rollbackOptionOf(step)
    if (!option) return { place: { path: [[step.behind.undoneBy as string, -1]], code: 'rollback' }, owner: [] }
    const found = this.within(option, other && rollbackOptionOf(other), this.codeOf)
    return found && { ...found, owner: [] }
  }

  private within(inner: Step | undefined, other: Step | undefined, search: Search): Found | undefined {
    if (!inner || this.entered.has(inner)) return undefined
    this.settle(inner)
    this.entered.add(inner)
    const found = search.call(this, inner, other)
    this.entered.delete(inner)
    if (!found) return undefined
    const head = [inner.name, inner.label] as const
    const { path, code } = movedPlace(found.place, inner.moves)
    return { place: { path: [head, ...path], code }, owner: [head, ...found.owner], via: inner }
  }
}

function moveOf(was: Step, part: keyof KeyMoves, before?: Found, now?: Found): KeyMove | undefined {
  const earlier = was.moves?.[part]
  if (!before || !now || isInSameStep(before, now)) return earlier
  if (isSamePlace(before.place, now.place) && isSamePath(before.owner, now.owner)) return earlier
  const formerOwners = (earlier?.formerOwners ?? []).filter((path) => !isSamePath(path, before.owner))
  return {
    at: now.place,
    as: movedPlace(before.place, was.moves),
    owner: now.owner,
    formerOwners: [...formerOwners, before.owner],
  }
}

/** Whether the old and the new code are in the same inner step. That step has its own moves, so none is needed here. */
function isInSameStep({ via: one }: Found, { via: other }: Found): boolean {
  return one !== undefined && one.name === other?.name && one.label === other.label
}

/**
 * The step that does a chain's work. That is its only step, or else the one that matches the bare function or method
 * that the other version has in the chain's place.
 */
function mainStepOf(step: Step, other: Step | undefined): Step | undefined {
  if (!step.behind.isChain) return undefined
  const steps = step.below.filter(({ gone, label, behind }) => gone === undefined && label >= 0 && !behind.role)
  if (steps.length === 1) return steps[0]
  if (other?.behind.code === undefined) return undefined
  const { source, behind } = other
  const names = [other.name, behind.code]
  const sameCode = steps.filter((one) => one.source === source && one.behind.code === behind.code)
  const likely = sameCode.length > 0 ? sameCode : steps.filter(({ name }) => names.includes(name))
  return likely.length === 1 ? likely[0] : undefined
}

function rollbackOptionOf({ below }: Step): Step | undefined {
  return below.find(({ gone, behind }) => gone === undefined && behind.role === 'rollback')
}

function hasRollbackBelow(step: Step): boolean {
  const stepsIn = ({ below }: Step): Step[] => below.filter(({ gone, label }) => gone === undefined && label >= 0)
  const reached = new Set(stepsIn(step))
  for (const inner of reached) for (const next of stepsIn(inner)) reached.add(next)
  return [...reached].some(rollbackKindOf)
}
