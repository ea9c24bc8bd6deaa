import { isUnrecorded, isWritten } from '../../context/origins.js'
import { holdsInstance, ownParse, parseBy } from '../../context/parses.js'
import type { Parse, Slot } from '../../context/slots.js'
import { Unsaved, type Values } from '../../context/values.js'
import { type Answer, mayBeAsync, type Verdict } from '../../contract/check.js'
import type { Declaration } from '../../contract/declaration.js'
import { contractError } from '../../contract/issues.js'
import { UsageError } from '../../shared/errors.js'
import { isObject } from '../../shared/values.js'
import type { Run } from '../state/run.js'
import { mayBeParsed, mayBeParsedParam, takesRaw } from './output-doubts.js'
import { parseFromInput, parseUnlessTransformed, type Question } from './stale-parses.js'

const NO_RECORD = 'an earlier release stored it, and kept no record of whether'

/** The usual case: the exit check has parsed every output that has a schema, and no code has run since. */
export function areOutputsChecked({ plan, checkedOutputs }: Run, values: Values): boolean {
  for (const { key, schema, optional } of plan.outputs) {
    if (!schema) continue
    const checked = checkedOutputs?.get(key)
    const slot = values.find(key)
    const isLeftOut = optional && !slot
    const stands = checked && !checked.isFollowedByCode && isWritten(slot) && !isUnrecorded(slot)
    if (!isLeftOut && !stands) return false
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
    return isWritten(slot) ? slot : undefined
  }

  /** What the exit check made, unless a hook or middleware may have changed the value since. */
  private checked(declaration: Declaration): Verdict | undefined {
    const { key, schema, raw } = declaration
    const checked = this.run.checkedOutputs?.get(key)
    const slot = this.written(key)
    const value = slot?.value
    if (!checked || !Object.is(checked.input, value) || parseBy(slot, schema)) return undefined
    if (this.mayBeParsedUnrecorded(declaration) || this.mayBeParam(declaration)) return undefined
    const mayHaveChangedInPlace = checked.isFollowedByCode && isObject(value) && (raw || holdsInstance(value))
    return mayHaveChangedInPlace ? undefined : { value: checked.output }
  }

  private answerFor(declaration: Declaration, canWait: boolean): Answer {
    const { key, schema, check, optional } = declaration
    const slot = this.written(key)
    const value = slot?.value
    if (value instanceof Unsaved) throw value.error
    if (!slot && this.lost.includes(key))
      throw this.unknown(key, 'the stored run lacks it. Provide plain data, or give the store a codec')
    if (optional && value === undefined) return { value }
    if (this.mayBeParam(declaration))
      throw this.unknown(key, `${NO_RECORD} it is a param that a step has parsed. Read \`context\``)
    if (!schema || !check) return { value }
    const question = { check, value, canWait }
    if (this.mayBeParsedUnrecorded(declaration)) return this.fromUnrecorded(key, question)
    const parse = ownParse(slot, schema)
    return parse ? this.fromOwnOutput(key, parse, question) : check(value, canWait)
  }

  private mayBeParam(declaration: Declaration): boolean {
    return isUnrecorded(this.written(declaration.key)) && mayBeParsedParam(this.run.plan, declaration)
  }

  /** A parse that the run has recorded since then settles it. */
  private mayBeParsedUnrecorded(declaration: Declaration): boolean {
    const slot = this.written(declaration.key)
    return isUnrecorded(slot) && !parseBy(slot, declaration.schema) && mayBeParsed(this.run.plan, declaration)
  }

  private fromUnrecorded(key: string, question: Question): Answer {
    return parseUnlessTransformed(question, () => {
      throw this.unknown(key, `${NO_RECORD} a step had parsed it with the same schema. Read \`context\``)
    })
  }

  private fromOwnOutput(key: string, parse: Parse, question: Question): Answer {
    const { value } = question
    const mayHaveBeenRaw = isObject(value) && takesRaw(this.run.plan)
    if (!mayHaveBeenRaw && !parse.isDoubtful) return { value }
    if (parse.lacksInput) {
      return parseUnlessTransformed(question, () => {
        // It has no field to strip.
        if (!isObject(value) || value instanceof Date) return { value }
        const problem = 'its schema transforms it, and the store could not keep what an inner class gave that schema'
        throw this.unknown(
          key,
          `${problem}. Give the inner class a schema that does not transform, or read \`context\``,
        )
      })
    }
    return parseFromInput(question, parse.input, (fresh) => {
      if (!mayHaveBeenRaw) return fresh
      throw this.unknown(
        key,
        'it may have been changed in place since its schema parsed it. Drop `raw`, or write the key',
      )
    })
  }

  private unknown(key: string, why: string): UsageError {
    return new UsageError('unknown_output', `The output \`${key}\` of ${this.run.plan.name} is not known: ${why}.`)
  }
}
