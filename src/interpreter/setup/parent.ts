// What a call with `parent` takes over from the step that makes it, and what it refuses.
import { isPlain } from '../../context/data.js'
import { UsageError } from '../../shared/errors.js'
import type { InteractorNode, Node } from '../../tree/nodes.js'
import { isDurable, nodesOf, putsOff } from '../../tree/visit.js'
import { drive, type Work } from '../awaiting/work.js'
import { DirectCalls } from '../calling/direct-calls.js'
import { type FlowOwner, OWNER } from '../calling/step-flow.js'
import { rollBack } from '../leaving/rollback.js'
import { keyOf } from '../naming/keys.js'
import { canPutOffIn, misplaced } from '../nodes/after-success.js'
import type { Caller } from '../state/caller.js'
import { unlentEnvOf } from '../state/envs.js'
import type { RunOptions } from '../state/run.js'
import type { Scope } from '../state/scope.js'
import { overlay } from './env.js'
import { createInstance } from './instance.js'
import { planOf } from './plan.js'
import { requireServices } from './services.js'

export function isFlow(value: unknown): boolean {
  return OWNER in Object(value)
}

/** The step whose flow was given, if the class can be a part of it. */
export function parentOf(root: InteractorNode, options: RunOptions): FlowOwner {
  const step = Reflect.get(options.parent as object, OWNER) as FlowOwner
  const { scope } = step
  const { replace } = scope.run.options
  const refuse = (problem: string): never => {
    throw new UsageError(
      'bad_parent',
      `${root.name} cannot be a part of \`${step.step}\` in ${scope.interactor}: ${problem}.`,
    )
  }
  if (!step.open) refuse('that step has ended. Await the call inside it')
  if (step.isWrapper) refuse('that is a wrapper or middleware. Call it from a step, or leave out `parent`')
  if (step.directCalls?.hasSavepoint)
    refuse('another call of that step has a savepoint open, which would take back the work of both. Make them in turn')
  const taken = (['uid', 'store', 'replace'] as const).find((option) => options[option] !== undefined)
  if (taken) refuse(`its \`${taken}\` comes from that step. Leave out \`${taken}\` or \`parent\``)
  replace?.noteCall(root)
  const nodes = replace ? replace.nodesOf(root, () => true) : nodesIn(root)
  if (nodes.some(isDurable)) refuse('it has a wait, a checkpoint or a job. Make it a step of the chain')
  if (isStored(step) && nodes.some(leavesWork))
    refuse(
      'the run is stored, and no other process could find its rollbacks or its .afterSuccess() steps. Make it a step',
    )
  if (!canPutOffIn(scope) && putsOff(root)) throw misplaced(root.name)
  requireServices(root, { env: overlay(options.env, scope.env), replace })
  return step
}

/** A call's own `env`, without what the step was lent and has only passed on, as in `{ ...flow.env, log }`. That ends with its block. */
export function withoutLent(env: object | undefined, { inherited: { lentEnvs } }: Scope): object | undefined {
  if (!env || !lentEnvs || !isPlain(env)) return env
  const members = Object.entries(Object.getOwnPropertyDescriptors(env))
  const isLent = ([name, { value }]: (typeof members)[number]): boolean => {
    const loan = lentEnvs.findLast((one) => one.env && name in one.env)
    return loan !== undefined && Reflect.get(loan.env as object, name) === value
  }
  return Object.defineProperties({}, Object.fromEntries(members.filter((member) => !isLent(member))))
}

/** The options of the step's next call. What is lent to the step comes with its scope, since that may end before a rollback. */
export function optionsWithin(step: FlowOwner, { env, clock, trace }: RunOptions): RunOptions {
  const { scope } = step
  const { run } = scope
  step.directCalls ??= new DirectCalls(() => leaveIfBare(scope))
  run.spentKeys ??= run.options.caller?.spentKeys ?? new Map()
  const caller: Caller = {
    scope: scope.pin(),
    calls: step.directCalls,
    isStored: isStored(step),
    spentKeys: run.spentKeys,
  }
  return {
    caller,
    trace,
    uid: `${keyOf(scope, step.step)}.${++step.directCalls.count}`,
    env: overlay(env, unlentEnvOf(scope)),
    clock: clock ?? run.clock,
    replace: run.options.replace,
    onError: (error) => run.report(error),
  }
}

/** A class that stops takes back its calls. One that is only a method has no other reason to look, so it is done for it. */
function leaveIfBare(scope: Scope): Work {
  const { node, invocation, strand, earlierUndos } = scope
  const isBare = node?.kind === 'interactor' && invocation?.plan.isBare && !invocation.plan.hasHooks
  return isBare && !strand.ok && strand.undos.length > earlierUndos ? drive(rollBack(scope)) : undefined
}

function isStored({ scope: { run } }: FlowOwner): boolean {
  return run.journal !== undefined || run.options.caller?.isStored === true
}

const knownNodes = new WeakMap<InteractorNode, Node[]>()
const haveRollbacks = new WeakMap<object, boolean>()

function nodesIn(root: InteractorNode): Node[] {
  if (!knownNodes.has(root))
    knownNodes.set(
      root,
      nodesOf(root, () => true),
    )
  return knownNodes.get(root) as Node[]
}

/** Whether it leaves something to run after it has ended. A `rollback` may be a field, which only an instance shows. */
function leavesWork(node: Node): boolean {
  if (node.kind !== 'interactor') return node.kind === 'undoable' || node.kind === 'afterSuccess'
  const plan = planOf(node)
  if (!haveRollbacks.has(plan)) haveRollbacks.set(plan, typeof createInstance(plan).rollback === 'function')
  return haveRollbacks.get(plan) as boolean
}
