import {
  type Address,
  isSamePath,
  type Labels,
  type Member,
  planOf,
  type RunOptions,
  segment,
} from '../../interpreter/ports/durable.js'
import type { InteractorNode, Node, StepNode } from '../../tree/nodes.js'
import { isPause } from '../../tree/visit.js'
import type { EffectEntry, OutlineEntry } from '../format/entries.js'
import { align } from './alignment.js'
import { classesIn, nameOfClass } from './class-ids.js'
import { rollbackKindOf } from './key-heirs.js'
import { type Group, hash, memberOf, printSteps, type Route, readSteps, resolver, type Step, stepsOf } from './steps.js'

const unchanged = new WeakMap<InteractorNode, Outline>()
const digests = new WeakMap<Group, string>()
const indexes = new WeakMap<Group, Map<Member | string | undefined, Step>>()

/** Today's steps under the labels that one run knows them by. It turns steps into addresses, and addresses into routes. */
export class Outline {
  private printed: OutlineEntry | undefined

  private constructor(
    private readonly root: InteractorNode,
    private readonly resolve: (node: Node) => Node,
    readonly steps: Group,
    private readonly classes: ReadonlyMap<string, string>,
    /** The digest of today's code before any relabelling. */
    private readonly digest?: string,
  ) {}

  static of(root: InteractorNode, { replace }: RunOptions, saved?: OutlineEntry): Outline {
    const resolve = resolver(replace)
    const stepsWith = (classes?: ReadonlyMap<string, string>): Group =>
      stepsOf(root, { resolve, nameOf: (node) => nameOfClass(planOf(node), classes) })
    const today = (!replace && unchanged.get(root)) || new Outline(root, resolve, stepsWith(), classesIn(root))
    if (!replace) unchanged.set(root, today)
    if (!saved || (saved.digest === today.entry.digest && !saved.isRelabelled)) return today
    const classes = new Map([...today.classes, ...(saved.classes ?? [])])
    const steps = classes.size > 0 ? stepsWith(classes) : today.steps
    return today.relabelled(align(readSteps(saved.groups), steps), saved.classes)
  }

  get entry(): OutlineEntry {
    if (this.printed) return this.printed
    const groups = printSteps(this.steps)
    const classes = this.classes.size > 0 ? [...this.classes] : undefined
    const text = JSON.stringify([groups, classes])
    const own = hash(text) + hash(text, 1)
    const { digest = own } = this
    this.printed = { type: 'outline', digest, groups, classes, isRelabelled: digest !== own || undefined }
    return this.printed
  }

  relabelled(steps: Group, classes: OutlineEntry['classes'] = []): Outline {
    return new Outline(this.root, this.resolve, steps, new Map([...this.classes, ...classes]), this.entry.digest)
  }

  readonly labels: Labels = (line) => {
    let group: Group | undefined = this.steps
    return line.map(([member, { invocation }]) => {
      const step: Step | undefined = group && indexOf(group).get(member)
      group = step?.below
      if (step) return step
      // A class's own rollback is in no outline, and has the name of the class.
      return { name: invocation?.plan.name === member.name ? nameOfClass(invocation.plan, this.classes) : member.name }
    })
  }

  /** Where a saved effect has its rollback today. That may have gone from an option to a method, or into a class. */
  placeOf({ address: saved, by, generations = [] }: EffectEntry): Pick<EffectEntry, 'address' | 'by'> {
    const kindAt = (address: Address): EffectEntry['by'] | undefined => {
      const step = this.stepsAlong(address)[address.length - 1]
      return step && rollbackKindOf(step)
    }
    if (by !== 'undoable' && by !== 'interactor') return { address: saved, by }
    let address = saved
    let hasMoved = false
    for (let depth = 1; depth <= address.length; depth++) {
      const move = this.stepsAlong(address)[depth - 1]?.moves?.rollback
      const below = address.slice(depth).map(({ name, label = 0 }) => [name, label] as const)
      const wasMoved = move?.formerOwners.some((path) => isSamePath(path, below))
      // If a step further in has been rolled back, the effect stays where it is: its generations would not fit another
      // address.
      if (!move || !wasMoved || generations.length > depth) continue
      hasMoved = true
      if (kindAt(address)) break
      address = [...address.slice(0, depth), ...move.owner.map(([name, label]) => segment(name, label))]
    }
    const kind = hasMoved ? kindAt(address) : undefined
    return kind ? { address, by: kind } : { address: saved, by }
  }

  /**
   * The route to the step at an address, and on to its node of one of these kinds. If there is none, a text that says
   * why.
   */
  routeTo(address: Address, kinds: readonly string[]): Route | string {
    const steps = this.stepsAlong(address)
    const lost = address[steps.length]?.name
    if (lost !== undefined) {
      const hasNamesake = (steps.at(-1)?.below ?? this.steps).some(({ name, route }) => route && name === lost)
      if (!hasNamesake) return `its step \`${lost}\` is gone`
      return `the number of steps named \`${lost}\` has changed, so it is not clear which is meant`
    }
    const route = this.routeAlong(steps)
    const end = route.findLastIndex((node) => node.kind === 'step' || kinds.includes(node.kind))
    if (kinds.includes(route[end]?.kind as string)) return route.slice(0, end + 1)
    return `its step \`${address.at(-1)?.name}\` is now another kind of step`
  }

  /** The route toward an address, as far as today's flow goes that way. */
  routeToward(address: Address): Route {
    return this.routeAlong(this.stepsAlong(address))
  }

  /** Where each step of an address stands in its group, and its round. */
  ranksOf(address: Address): number[] {
    const steps = this.stepsAlong(address)
    return steps.flatMap((step, depth) => [
      (steps[depth - 1]?.below ?? this.steps).indexOf(step),
      address[depth]?.round ?? 0,
    ])
  }

  /** A hash of the names and labels of all the steps below an address. */
  digestBelow(address: Address): string {
    const { below } = this.stepsAlong(address).at(-1) ?? { below: this.steps }
    if (!digests.has(below)) digests.set(below, digestOf(below))
    return digests.get(below) as string
  }

  stepsToward(address: Address = []): Member[] {
    return this.stepsAlong(address).flatMap((step) => memberOf(step) ?? [])
  }

  /** The name of an ambiguous step that a pass from this position may have run, before it came to a pause. */
  ambiguousAfter(address: Address, goesOutward: boolean): string | undefined {
    const steps = this.stepsAlong(address)
    const reached = new Set<Step>()
    const goThrough = (group: Group): boolean =>
      group.every((step) => {
        const member = memberOf(step)
        if (member?.kind === 'step' && step.label >= 0) reached.add(step)
        return member?.kind !== 'step' || !isPause(member.body)
      })
    // From the inside out. A loop may go round again, so all of it counts.
    let goesOn = goThrough(steps.at(-1)?.below ?? this.steps) && goesOutward
    for (let depth = steps.length - 1; depth >= 0 && goesOn; depth--) {
      const group = steps[depth - 1]?.below ?? this.steps
      const isLoop = address[depth]?.round !== undefined
      goesOn = goThrough(isLoop ? group : group.slice(group.indexOf(steps[depth] as Step) + 1)) || isLoop
    }
    for (const step of reached) goThrough(step.below)
    return [...reached].find(({ isAmbiguous }) => isAmbiguous)?.name
  }

  private stepsAlong(address: Address): Step[] {
    const steps: Step[] = []
    for (const { name, label = 0 } of address) {
      const step = indexOf(steps.at(-1)?.below ?? this.steps).get(`${label} ${name}`)
      if (!step) break
      steps.push(step)
    }
    return steps
  }

  /** The route through these steps, and then through the options of the last one to the code that it runs. */
  private routeAlong(steps: readonly Step[]): Route {
    const route = steps.flatMap((step) => step.route ?? [])
    let node: Node | undefined = steps.length > 0 ? (route.at(-1) as StepNode).body : this.root
    for (; node && node.kind !== 'step'; node = 'body' in node ? node.body : undefined) route.push(this.resolve(node))
    return route
  }
}

function digestOf(top: Group): string {
  const present = (group: Group): Step[] => group.filter(({ route }) => route)
  const steps = new Set(present(top))
  for (const { below } of steps) for (const step of present(below)) steps.add(step)
  return hash(JSON.stringify([...steps].map(({ name, label }) => [name, label])))
}

function indexOf(group: Group): Map<Member | string | undefined, Step> {
  const known = indexes.get(group)
  if (known) return known
  const present = group.filter(({ route }) => route)
  const index = new Map(
    present.flatMap((step) => [memberOf(step), `${step.label} ${step.name}`].map((key) => [key, step])),
  )
  indexes.set(group, index)
  return index
}
