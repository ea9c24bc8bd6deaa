import { passKeysOn } from './key-heirs.js'
import { type Group, SHAPES, type Step } from './steps.js'

/** The nearest step and the nearest pause before a step, among those that both flows have. */
interface Neighbours {
  readonly step: string
  readonly pause: string
}

/** Gives the key under which steps are paired, or nothing to leave one out. */
type Rule = (step: Step, before: Neighbours, isUnique: (key: (step: Step) => string) => boolean) => unknown[] | false

const kindOf = ({ name, label }: Step): string => `${label < 0} ${name}`
const nameOf = ({ name, label }: Step): string => `${label} ${name}`

/**
 * The rules that pair old steps with new ones, surest first. Steps with the same key are paired in order, if both flows
 * have equally many. A step that has moved past a pause is paired only by a unique name or id. Otherwise a step that
 * has yet to run could get the idempotency key of one that has run.
 */
const RULES: readonly Rule[] = [
  ({ id }, _, isUnique) => id !== undefined && isUnique((one) => kindOf(one) + one.id) && [id],
  (step, _, isUnique) => step.name !== 'anonymous' && isUnique(kindOf) && [],
  (step, _, isUnique) => step.name !== 'anonymous' && isUnique((one) => kindOf(one) + one.shape) && [step.shape],
  ({ source, gone }, { step }) => gone === undefined && [source, step],
  ({ source, gone }, { pause }) => gone === undefined && [source, pause],
  // The step was edited, and is in the same place.
  ({ shape, gone }, { step }) => gone === undefined && [shape, step],
  ({ gone }, { step }) => gone === undefined && [step],
  // An earlier deployment removed the step, and this one has put it back.
  ({ source, gone }, { pause }) => [source, gone ?? pause],
]

/**
 * Gives today's steps the labels that they had in the flow that a run was saved with, and new steps labels that no step
 * of the run has ever had. Keys, results and rollbacks go by the labels, so none of them passes to another step.
 */
export function align(saved: Group, today: Group): Group {
  const aligned = new Map<Group, Map<Group, Step[]>>()
  const todo: [Group, Group, Step[]][] = []
  const groupFor = (old: Group, now: Group): Group => {
    const known = aligned.get(old) ?? new Map<Group, Step[]>()
    aligned.set(old, known)
    if (!known.has(now)) todo.push([old, now, known.set(now, []).get(now) as Step[]])
    return known.get(now) as Group
  }
  const pairs = new Map<Step, Step>()
  const pair = (was: Step, now: Step): Step => {
    const step = { ...now, label: was.label, below: groupFor(was.below, now.below) }
    pairs.set(step, was)
    return step
  }
  const top = groupFor(saved, today)
  for (const [old, now, group] of todo)
    for (const step of alignGroup(old, underOldNames(old, now), pair)) group.push(step)
  passKeysOn(pairs)
  return top
}

/**
 * Renames today's steps to the names that the run uses. A step with an id keeps its old name, and never takes the name
 * of a step with another id. A rollback and the body of a named loop keep their old names too, since users cannot name
 * those themselves.
 */
function underOldNames(old: Group, now: Group): Group {
  return now.map((step) => {
    const { id, name } = step
    const { role } = step.behind
    const isPartOfStep = role === 'body' || role === 'rollback'
    const was = isPartOfStep && old.find((one) => one.gone === undefined && one.behind.role === role)
    if (was) return { ...step, name: was.name }
    if (id === undefined) return step
    const isTaken = old.some((one) => one.name === name && one.id !== undefined)
    return { ...step, name: old.find((one) => one.id === id)?.name ?? (isTaken ? `${name} (${id})` : name) }
  })
}

function alignGroup(old: Group, now: Group, pair: (was: Step, now: Step) => Step): Step[] {
  /** From each paired step, of either flow, to the old one. */
  const pairs = new Map<Step, Step>()
  // The pauses first, since the others are placed by them.
  for (const isPause of [true, false]) {
    const takesPart = ({ shape }: Step): boolean => !isPause || shape === SHAPES.hasPause
    for (const rule of RULES) pairBy(rule, old, now, pairs, takesPart)
  }
  const [oldPlaces, newPlaces] = [neighboursIn(old, pairs), neighboursIn(now, pairs)]
  const unpaired = old.filter((step) => !pairs.has(step))
  const removed = unpaired.map((step) => ({ ...step, gone: step.gone ?? oldPlaces.get(step)?.pause }))
  // A new step may be an old one that has the same code, or that stood in the same place and was edited.
  const marksOf = (step: Step, { step: before, pause }: Neighbours): string[] => [
    JSON.stringify([kindOf(step), step.source, pause]),
    JSON.stringify([kindOf(step), before]),
  ]
  const lost = unpaired.filter(({ gone }) => gone === undefined)
  const doubtful = new Set(lost.flatMap((step) => marksOf(step, oldPlaces.get(step) as Neighbours)))
  const taken = new Map<string, number>()
  for (const step of old)
    taken.set(kindOf(step), Math.max(taken.get(kindOf(step)) ?? 0, step.label < 0 ? -step.label : step.label + 1))
  const steps = now.map((step): Step => {
    const was = pairs.get(step)
    if (was) return pair(was, step)
    const nth = taken.get(kindOf(step)) ?? 0
    taken.set(kindOf(step), nth + 1)
    const isAmbiguous = marksOf(step, newPlaces.get(step) as Neighbours).some((mark) => doubtful.has(mark))
    return { ...step, label: step.label < 0 ? -1 - nth : nth, isAmbiguous }
  })
  return [...steps, ...removed]
}

function pairBy(rule: Rule, old: Group, now: Group, pairs: Map<Step, Step>, takesPart: (step: Step) => boolean): void {
  const [olds, news] = [old, now].map((group) => {
    const places = neighboursIn(group, pairs)
    const byKey = new Map<string, Step[]>()
    for (const step of group) {
      if (pairs.has(step) || !takesPart(step)) continue
      const isUnique = (key: (one: Step) => string): boolean =>
        [old, now].every((all) => all.filter((one) => one.name === step.name && key(one) === key(step)).length === 1)
      const parts = rule(step, places.get(step) as Neighbours, isUnique)
      const key = parts && JSON.stringify([kindOf(step), parts])
      if (key && !byKey.get(key)?.push(step)) byKey.set(key, [step])
    }
    return byKey
  }) as [Map<string, Step[]>, Map<string, Step[]>]
  for (const [key, steps] of news) {
    const were = olds.get(key)
    if (were?.length !== steps.length) continue
    for (const [index, was] of were.entries()) pairs.set(was, was).set(steps[index] as Step, was)
  }
}

function neighboursIn(group: Group, pairs: ReadonlyMap<Step, Step>): Map<Step, Neighbours> {
  let before: Neighbours = { step: '', pause: '' }
  return new Map(
    group.map((step) => {
      const place = [step, before] as const
      const was = pairs.get(step)
      if (was && step.label >= 0 && was.gone === undefined)
        before = { step: nameOf(was), pause: was.shape === SHAPES.hasPause ? nameOf(was) : before.pause }
      return place
    }),
  )
}
