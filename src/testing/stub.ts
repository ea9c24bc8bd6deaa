import { snapshot } from '../context/copy.js'
import { ALSO_WRITES } from '../dsl/replace.js'
import type { ActionOf, AnyStep } from '../dsl/types/steps.js'
import { FAILED, failureError } from '../interpreter/ports/fronts.js'
import { isThenable } from '../shared/values.js'
import { type FailingFlow, resultWith } from './fake-result.js'
import type { FakeOutcome, Inputs, OnlyOwnKeys } from './outcome-types.js'
import { type Outcome, Subject } from './subject.js'

type Context = Record<string, unknown>

/**
 * An entry for `replace` that gives a class an outcome, or a function of its inputs that gives one. `calls` has the
 * inputs of each use.
 *
 * @example
 * class Charge extends Interactor.receive('cents', type<number>()).provide('chargeId', type<string>()) {
 *   perform() {}
 * }
 * const charge = stub(Charge, ({ cents }) => ({ output: { chargeId: `ch_${cents}` } }))
 * await Charge.perform({ cents: 5 }, { replace: [charge] })
 * const charged = charge.calls[0]?.cents
 */
export function stub<Class extends AnyStep, const Given extends FakeOutcome<ActionOf<Class>>>(
  interactor: Class,
  outcome: (Given | ((inputs: Inputs<ActionOf<Class>>) => Given | Promise<Given>)) &
    NoInfer<OnlyOwnKeys<ActionOf<Class>, Given>>,
): readonly [original: Class, standIn: (context: object, flow: object) => unknown] & {
  readonly calls: Inputs<ActionOf<Class>>[]
}
export function stub(interactor: unknown, outcome: unknown): unknown {
  const subject = new Subject('stub', interactor)
  // Once the step is reached, the flow could rescue the refusal.
  if (typeof outcome !== 'function') subject.checked(outcome)
  const calls: Context[] = []
  const standIn = (context: Context, flow: FailingFlow): unknown => {
    const inputs = inputsIn(context, subject)
    calls.push(inputs)
    const given: unknown = typeof outcome === 'function' ? outcome(inputs) : outcome
    const act = (settled: unknown): void => actOut(subject, subject.checked(settled), context, flow)
    return isThenable(given) ? given.then(act) : act(given)
  }
  Object.assign(standIn, { [ALSO_WRITES]: subject.innerKeys })
  return Object.assign([interactor, standIn], { calls })
}

/** A class that declares nothing may read any key. */
function inputsIn(context: Context, { plan: { declarations } }: Subject): Context {
  if (!declarations) return snapshot(context)
  const inputs = [...declarations.values()].filter(({ key, mode }) => mode !== 'provide' && context[key] !== undefined)
  return Object.fromEntries(inputs.map(({ key }) => [key, snapshot(context[key])]))
}

function actOut(subject: Subject, outcome: Outcome, context: Context, flow: FailingFlow): void {
  const { output, failure, details, throws } = outcome
  if (output) Object.assign(context, output)
  else if (failure === undefined) throw throws
  else if (failure === FAILED) flow.fail()
  else if (subject.plan.reasons?.has(failure)) flow.failWith(failure, details)
  else {
    // `flow` can neither fail as invalid nor give the reason of one of the class's steps. A `FailureError` can.
    const step = subject.reasons().get(failure)?.owner ?? 'validate'
    throw failureError(step, resultWith(subject, outcome, step))
  }
}
