import { snapshot } from '../context/copy.js'
import { isSameData } from '../context/parses.js'
import { type Keys, seesStrays } from '../contract/strays.js'
import type { Params } from '../dsl/types/result.js'
import { admit, keysOfParams, planOf, type RunResult, takesParam, valuesOf } from '../interpreter/ports/fronts.js'
import { annotated } from '../json-schema/document.js'
import { describeParams } from '../json-schema/params.js'
import type { Issue } from '../shared/errors.js'
import { isRecord } from '../shared/values.js'
import type { InteractorNode } from '../tree/nodes.js'
import { faultsOf } from './params.js'
import { plansAt, Rehearsal } from './rehearsal.js'
import { andThen, type InteractorSchema, NOT_AN_OBJECT, type Reply, standardSchema } from './standard.js'
import { type ActionName, type ActionOption, type Picked, rootOf, type Subject } from './subject.js'

/**
 * The params of an interactor, as a Standard Schema and a Standard JSON Schema. It asks the contracts, and gives back the
 * declared keys unparsed, so that they can go on to `perform`.
 *
 * @example
 * class Greet extends Interactor.receive('name', present<string>()) {
 *   perform() {}
 * }
 * const checked = await inputOf(Greet)['~standard'].validate({ name: 'world', isAdmin: true })
 * if (!checked.issues) await Greet.perform(checked.value)
 */
export function inputOf<Class extends Subject, const Name extends ActionName<Class> | 'perform' = 'perform'>(
  interactor: Class,
  options?: ActionOption<Name>,
): InteractorSchema<Params<Picked<Class, Name>>> {
  const root = rootOf('inputOf', interactor, options)
  const declarations = plansAt(root).map((plan) => plan.declarations)
  const own: unknown = Reflect.get(planOf(root).create, 'description')
  const description = typeof own === 'string' ? own : undefined
  return standardSchema(
    (params = {}) => checkParams(root, params),
    (document) => annotated(describeParams(document, declarations), { description }),
  )
}

function checkParams(root: InteractorNode, params: unknown): Reply | Promise<Reply> {
  if (!isRecord(params)) return { issues: [{ message: NOT_AN_OBJECT, path: [] }] }
  const { declared, strays } = sorted(root, params)
  const seen = { ...strays, ...declared }
  const faults = faultsOf(planOf(root), seen)
  if (faults.length > 0) return { issues: faults.map(({ key, message }) => ({ message, path: [key as string] })) }
  return andThen(rehearse(root, seen), (whole) => {
    if (whole.issues) return whole
    return Object.keys(strays).length > 0
      ? withoutIdleStrays(root, whole, Object.keys(declared))
      : { value: whole.value }
  })
}

/** Most schemas that see the strays make nothing of them, and give the same without. */
function withoutIdleStrays(root: InteractorNode, whole: Accepted, declared: readonly string[]): Reply | Promise<Reply> {
  const params = Object.fromEntries(declared.map((key) => [key, whole.value[key]]))
  const untouched = snapshot(whole.value)
  return andThen(rehearse(root, params), (bare) => {
    const areIdle = !bare.issues && isSameData(bare.parsed, whole.parsed)
    return { value: areIdle ? bare.value : unlessChanged(whole.value, untouched) }
  })
}

/** Sorts the params into those that the class takes and the strays that its object schema sees, and drops the others. */
function sorted(root: InteractorNode, params: Keys): { declared: Keys; strays: Keys } {
  const plan = planOf(root)
  const takesAll = plansAt(root).every(({ declarations }) => !declarations)
  const keepsStrays = seesStrays(plan.groups, false)
  const [declared, strays]: [Keys, Keys] = [{}, {}]
  for (const key of keysOfParams(plan, params)) {
    if (key === '__proto__') continue
    if (takesAll || takesParam(plan, key)) declared[key] = params[key]
    else if (keepsStrays) strays[key] = params[key]
  }
  return { declared, strays }
}

interface Accepted {
  readonly issues?: undefined
  /** The params as they came. */
  readonly value: Keys
  readonly parsed: Keys
}

type Rehearsed = Accepted | { readonly issues: readonly Issue[] }

function rehearse(root: InteractorNode, params: Keys): Rehearsed | Promise<Rehearsed> {
  const rehearsal = new Rehearsal(root, 'without hooks')
  const untouched = snapshot(params)
  const conclude = ({ success, errors, context }: RunResult): Rehearsed =>
    success
      ? { value: unlessChanged(params, untouched), parsed: context }
      : { issues: Array.from(errors, (error) => rehearsal.issueOf(error)) }
  return andThen(admit(rehearsal.entrance, valuesOf(root, params), {}), conclude)
}

/** A schema's first step may change a value in place, and the run would then parse it a second time. */
function unlessChanged(params: Keys, untouched: Keys): Keys {
  return isSameData(params, untouched) ? params : untouched
}
