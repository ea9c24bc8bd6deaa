import { holdsInstance, isSameData, parseBy, stillHolds } from '../../context/parses.js'
import type { Parse, Slot } from '../../context/slots.js'
import { Unsaved, type Values } from '../../context/values.js'
import { type Answer, type Check, judge, mayBeAsync, type Verdict } from '../../contract/check.js'
import type { Declaration } from '../../contract/declaration.js'
import { contractError } from '../../contract/issues.js'
import { tryCheck } from '../../contract/recheck.js'
import { UsageError } from '../../shared/errors.js'
import { isObject } from '../../shared/values.js'
import type { Run } from '../state/run.js'

/** The usual case: the exit check has parsed every output that has a schema, and no code has run since. */
export function areOutputsChecked({ plan, checkedOutputs }: Run, values: Values): boolean {
  for (const { key, schema, optional } of plan.outputs) {
    if (!schema) continue
    const checked = checkedOutputs?.get(key)
    const slot = values.find(key)
    const isLeftOut = optional && !slot
    if (!isLeftOut && (!checked || checked.isFollowedByCode || !slot?.version)) return false
  }
  return true
}

/** The root's `provide` keys of a run that has succeeded, each as its schema parses it. */
export class Outputs {
  /** By key, what `prepare` has waited for. */
  private readonly prepared = new Map<string, () => Verdict>()
  private object: Record<string, unknown> | undefined = undefined

  /** If a key in `lost` is missing, the store could not keep it. */
  constructor(
    private readonly run: Run,
    private readonly values: Values,
    private readonly lost: readonly string[] = [],
  ) {}

  /** `read` cannot wait, so this asks each schema that may be async and still has to parse. It never rejects. */
  prepare(): Promise<unknown> | undefined {
    const waits: Promise<unknown>[] = []
    for (const declaration of this.run.plan.outputs) {
      const { key, schema } = declaration
      if (!schema || this.checked(declaration) || !mayBeAsync(schema)) continue
      const keep = (verdict: Verdict): unknown => this.prepared.set(key, () => verdict)
      const keepError = (error: unknown): unknown =>
        this.prepared.set(key, () => {
          throw error
        })
      try {
        const answer = this.answerFor(declaration, true)
        if (answer instanceof Promise) waits.push(answer.then(keep, keepError))
        else keep(answer)
      } catch (error) {
        keepError(error)
      }
    }
    return waits.length > 0 ? Promise.all(waits) : undefined
  }

  read(): Record<string, unknown> {
    this.object ??= Object.fromEntries(
      this.run.plan.outputs
        .map((declaration) => [declaration.key, this.valueOf(declaration)] as const)
        .filter(([, value]) => value !== undefined),
    )
    return this.object
  }

  private valueOf(declaration: Declaration): unknown {
    const { key } = declaration
    const answer = this.prepared.get(key)?.() ?? this.checked(declaration) ?? this.answerFor(declaration, false)
    if (answer instanceof Promise) {
      answer.catch(() => {})
      throw this.unknown(key, 'it changed after its async schema had parsed it. Write it in a step, and use perform()')
    }
    if (!answer.issues) return answer.value
    const advice = 'The run has succeeded, but has no `output`. Write a value that does, or read `context`.'
    throw contractError(this.run.plan.name, key, this.written(key)?.value, answer.issues, advice)
  }

  /** A param that has the name of an output is not one. */
  private written(key: string): Slot | undefined {
    const slot = this.values.find(key)
    return slot && slot.version > 0 ? slot : undefined
  }

  /** What the exit check made, unless a hook or middleware may have changed the value since. */
  private checked({ key, schema, raw }: Declaration): Verdict | undefined {
    const checked = this.run.checkedOutputs?.get(key)
    const slot = this.written(key)
    const value = slot?.value
    if (!checked || !Object.is(checked.input, value) || parseBy(slot, schema)) return undefined
    const mayHaveChangedInPlace = checked.isFollowedByCode && isObject(value) && (raw || holdsInstance(value))
    return mayHaveChangedInPlace ? undefined : { value: checked.output }
  }

  private answerFor({ key, schema, check, optional, raw }: Declaration, canWait: boolean): Answer {
    const slot = this.written(key)
    const value = slot?.value
    if (value instanceof Unsaved) throw value.error
    if (!slot && this.lost.includes(key))
      throw this.unknown(key, 'the stored run lacks it. Provide plain data, or give the store a codec')
    if (!schema || !check || (optional && value === undefined)) return { value }
    const parse = parseBy(slot, schema)
    const isOwnOutput = parse !== undefined && !parse.among && stillHolds(parse, value)
    if (!isOwnOutput) return check(value, canWait)
    const mayHaveChangedInPlace = raw && isObject(value)
    if (parse.lacksInput) return mayHaveChangedInPlace ? this.ifUnchanged(key, check, value, canWait) : { value }
    return mayHaveChangedInPlace || parse.isDoubtful ? parseAgain(check, parse, value, canWait) : { value }
  }

  /** Without the schema's input, a change in place cannot be told from a second transform. */
  private ifUnchanged(key: string, check: Check, value: unknown, canWait: boolean): Answer {
    return judge(tryCheck(check, value, canWait), (again) => {
      if (!again.issues && isSameData(again.value, value)) return { value }
      throw this.unknown(key, 'it is `raw`, and may have been changed since its schema parsed it. Drop `raw`')
    })
  }

  private unknown(key: string, why: string): UsageError {
    return new UsageError('unknown_output', `The output \`${key}\` of ${this.run.plan.name} is not known: ${why}.`)
  }
}

/** A schema's own output stands if its input still gives it. One that was changed in place counts as written. */
function parseAgain(check: Check, { input }: Parse, value: unknown, canWait: boolean): Answer {
  return judge(check(input, canWait), (fresh) => {
    if (fresh.issues || Object.is(input, value) || isSameData(fresh.value, value)) return fresh
    return judge(tryCheck(check, value, canWait), (changed) => (changed.issues ? fresh : changed))
  })
}
