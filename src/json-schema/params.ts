import { type Declaration, type Declarations, type DeclaredGroup, groupsIn } from '../contract/declaration.js'
import { tryCheck } from '../contract/recheck.js'
import { isObject } from '../shared/values.js'
import { describeContract, verdictOnMissing } from './contracts.js'
import { allOf, annotated, type SchemaDocument } from './document.js'
import { isJson, type JsonSchema } from './json.js'
import { mayTransform } from './transforms.js'

/** What is known of one param, after the contracts so far. */
interface Param {
  readonly limits: JsonSchema[]
  readonly notes: { description?: string; default?: unknown }
  isRequired: boolean
  /** A default has been put in, so no later contract can miss it. */
  isFilledIn: boolean
  /** Later contracts see what a schema made of it, and so say nothing of the param itself. */
  mayBeChanged: boolean
}

interface ObjectSchema extends JsonSchema {
  readonly properties?: Record<string, JsonSchema>
  readonly required?: readonly string[]
}

/** The JSON Schema of params that go through the declarations of these classes, in turn. */
export function describeParams(document: SchemaDocument, classes: readonly (Declarations | undefined)[]): JsonSchema {
  const params = new ParamsSchema(document)
  for (const [index, declarations] of classes.entries()) {
    const inputs = [...(declarations?.values() ?? [])].filter(({ mode }) => mode !== 'provide')
    for (const declaration of inputs) params.addKey(declaration)
    for (const declared of groupsIn(inputs)) params.addGroup(declared, index === 0)
  }
  return params.toJsonSchema()
}

/** One key may have several contracts: its own, an object schema's, and those of a second class. */
class ParamsSchema {
  private readonly params = new Map<string, Param>()
  /** The keys that must come with a key. */
  private readonly companions = new Map<string, string[]>()
  /** The keys that must come with a stray. */
  private readonly companionsOfStrays = new Set<string>()
  /** What object schemas say of the params that they do not list. */
  private readonly strayLimits: unknown[] = []
  private readonly patterns: JsonSchema = {}
  private description: unknown

  constructor(private readonly document: SchemaDocument) {}

  addKey(declaration: Declaration): void {
    const { key, contract, optional, default: fallback, description, group } = declaration
    const param = this.paramAt(key)
    if (!group) param.notes.description ??= description
    if (!param.isFilledIn && isJson(fallback)) param.notes.default = structuredClone(fallback)
    param.isFilledIn ||= fallback !== undefined
    if (param.mayBeChanged) return
    param.limits.push(describeContract(this.document, contract, 'input', key))
    if (!optional && !param.isFilledIn) param.isRequired ||= verdictOnMissing(declaration).issues !== undefined
    param.mayBeChanged = declaration.schema !== undefined && mayTransform(declaration.schema)
  }

  addGroup({ group, members }: DeclaredGroup, seesStrays: boolean): void {
    const embedded = this.document.embed(group.schema, 'input', 'params')
    const whole: ObjectSchema = embedded ? this.document.resolve(embedded) : { required: keysMissedBy(group) }
    const properties = Object.entries(whole.properties ?? {})
    const isAsGiven = (key: string): boolean => !this.paramAt(key).mayBeChanged
    for (const [key, schema] of properties) if (isAsGiven(key)) this.paramAt(key).limits.push(schema)

    const required = (whole.required ?? []).filter((key) => isAsGiven(key) && !this.paramAt(key).isFilledIn)
    if (members[0]?.optional) this.requireTogether(group.keys, required)
    else for (const key of required) this.paramAt(key).isRequired = true

    const transforms = mayTransform(group.schema)
    for (const { key, description } of members) {
      const param = this.paramAt(key)
      // The option is one for all the keys, so it gives way to what the schema says of this one.
      if (!param.limits.some((limit) => limit.description)) param.notes.description ??= description
      param.mayBeChanged ||= transforms
    }
    this.description ??= whole.description
    if (!seesStrays) return
    // A schema that may make a key of a stray does not count as left out if there is one.
    if (members[0]?.optional && group.strays === 'reads') for (const key of required) this.companionsOfStrays.add(key)
    if (whole.additionalProperties !== undefined) this.strayLimits.push(whole.additionalProperties)
    Object.assign(this.patterns, whole.patternProperties)
  }

  toJsonSchema(): JsonSchema {
    const params = [...this.params]
    const properties = Object.fromEntries(params.map(([key, one]) => [key, annotated(allOf(one.limits), one.notes)]))
    const required = params.flatMap(([key, { isRequired }]) => (isRequired ? key : []))
    return annotated(
      { type: 'object', properties },
      {
        description: this.description,
        required: required.length > 0 ? required : undefined,
        ...this.conditions(),
        patternProperties: Object.keys(this.patterns).length > 0 ? this.patterns : undefined,
        additionalProperties: this.limitOfStrays(),
      },
    )
  }

  /** An optional object schema may be left out as a whole. */
  private requireTogether(keys: Iterable<string>, required: readonly string[]): void {
    for (const key of keys) {
      const others = new Set([...(this.companions.get(key) ?? []), ...required.filter((other) => other !== key)])
      if (others.size > 0) this.companions.set(key, [...others])
    }
  }

  /** OpenAPI 3.0 has none of these keywords. */
  private conditions(): JsonSchema {
    const { dependencies } = this.document.dialect
    if (!dependencies) return {}
    const hasNoStrays = { propertyNames: { enum: [...this.params.keys()] } }
    const mayHaveStrays = this.limitOfStrays() !== false
    return {
      ...(this.companions.size > 0 && { [dependencies]: Object.fromEntries(this.companions) }),
      ...(mayHaveStrays &&
        this.companionsOfStrays.size > 0 && { if: hasNoStrays, else: { required: [...this.companionsOfStrays] } }),
    }
  }

  private limitOfStrays(): unknown {
    if (this.strayLimits.includes(false)) return false
    const limits = this.strayLimits.filter(isObject)
    return limits.length > 0 ? allOf(limits) : undefined
  }

  private paramAt(key: string): Param {
    const param = this.params.get(key) ?? {
      limits: [],
      notes: {},
      isRequired: false,
      isFilledIn: false,
      mayBeChanged: false,
    }
    this.params.set(key, param)
    return param
  }
}

/** For an object schema that gives no JSON Schema. */
function keysMissedBy({ check, keys }: DeclaredGroup['group']): string[] {
  const answer = tryCheck(check, {}, false)
  const issues = answer instanceof Promise ? [] : (answer.issues ?? [])
  return [...keys].filter((key) => issues.some(({ path }) => path[0] === key))
}
