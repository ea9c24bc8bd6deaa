import type { Declaration } from '../contract/declaration.js'
import { runPlanSync } from '../dsl/fronts.js'
import type { ResultOf } from '../dsl/types/helpers.js'
import type { ActionOf, AnyStep } from '../dsl/types/steps.js'
import { amend, FAILED, type Flow, type Plan, type RunResult } from '../interpreter/ports/fronts.js'
import { UsageError } from '../shared/errors.js'
import { isRecord, typeName } from '../shared/values.js'
import { node, type UserFunction } from '../tree/nodes.js'
import type { FakeInputs, FakeOutcome, OnlyOwnKeys, ResultWithoutInputs } from './outcome-types.js'
import { type Outcome, Subject } from './subject.js'

export type FailingFlow = Flow & { failWith(code: string, details: unknown): void }

/**
 * A real result of the class, for testing code that calls it. None of the class's code runs, except its outputs'
 * contracts. `{ throws }` gives a failure whose `error` was rescued. Its `context` has only the `inputs` that are given.
 *
 * @example
 * class Charge extends Interactor.provide('chargeId', type<string>()) {
 *   perform() {}
 * }
 * const charged = fakeResult(Charge, { output: { chargeId: 'ch_1' } })
 */
export function fakeResult<Class extends AnyStep, const Given extends FakeOutcome<ActionOf<Class>>>(
  interactor: Class,
  outcome: Given & NoInfer<OnlyOwnKeys<ActionOf<Class>, Given>>,
): Given extends { readonly output: object } ? ResultWithoutInputs<ActionOf<Class>> : ResultOf<Class>
export function fakeResult<Class extends AnyStep>(
  interactor: Class,
  outcome: NoInfer<FakeOutcome<ActionOf<Class>>>,
  inputs: NoInfer<FakeInputs<ActionOf<Class>>>,
): ResultOf<Class>
export function fakeResult(interactor: unknown, outcome: unknown, inputs: unknown = {}): unknown {
  const subject = new Subject('fakeResult', interactor)
  if (!isRecord(inputs))
    throw new UsageError('bad_argument', `${subject.where} takes an object of inputs third, not ${typeName(inputs)}.`)
  return resultWith(subject, subject.checked(outcome), subject.plan.name, inputs)
}

/** `name` is the step that a failure names. */
export function resultWith(subject: Subject, outcome: Outcome, name: string, inputs: object = {}): RunResult {
  const result = runAtOnce(subject, { ...planFor(subject, outcome), name }, inputs)
  if (outcome.failure !== 'invalid') return amend(result, { error: outcome.throws })
  return amend(result, { invalid: true, failure: { code: 'invalid', details: undefined, step: name } })
}

function runAtOnce({ where, plan: { name } }: Subject, plan: Plan, inputs: object): RunResult {
  try {
    return runPlanSync(plan, inputs)
  } catch (error) {
    if (!(error instanceof UsageError) || error.code !== 'async_step') throw error
    const advice = `Use await ${name}.perform(params, { replace: [stub(${name}, outcome)] }).`
    throw new UsageError('async_step', `${where} cannot wait for an async contract. ${advice}`, { cause: error })
  }
}

/** The class with the outcome for its body, and without its inputs, hooks, services and settings. */
function planFor(subject: Subject, { output, failure = FAILED, details }: Outcome): Plan {
  const run = (context: Record<string, unknown>, flow: FailingFlow): void => {
    if (output) Object.assign(context, output)
    else if (failure === FAILED || failure === 'invalid') flow.fail()
    else flow.failWith(failure, details)
  }
  // A wrong value is the test's mistake, and must not pass for a failure of the class.
  const written = subject.writable
    .filter(({ key, mode }) => mode === 'provide' || (output && key in output))
    .map((declaration): Declaration => ({ ...declaration, onViolation: 'throw' }))
  const outputs = written.filter(({ mode }) => mode === 'provide')
  const defaulted = outputs.filter((declaration) => declaration.default !== undefined)
  return {
    ...subject.plan,
    body: node({ kind: 'function', name: subject.plan.name, run: run as UserFunction }),
    create: class {} as Plan['create'],
    settings: {},
    declarations: undefined,
    dropsParams: false,
    reasons: new Map([...subject.reasons()].map(([code, { reason }]) => [code, reason])),
    services: [],
    needs: [],
    entry: defaulted,
    singles: defaulted,
    groups: [],
    exit: written,
    outputs,
    isBare: false,
    hasHooks: false,
  }
}
