// When valibot's converter is told to go on past what JSON lacks, it gets some of the rest wrong. These options mend that.
import { isJson, type JsonSchema, type Side } from './json.js'

interface Converted {
  /** What the converter has made so far. */
  readonly jsonSchema: JsonSchema
}

interface ConvertedAction extends Converted {
  readonly valibotAction: { readonly kind: string; readonly type: string; readonly requirement?: unknown }
}

export function valibotOptions(side: Side): object {
  return {
    errorMode: 'ignore',
    overrideSchema: withoutOddDefault,
    overrideAction: (step: ConvertedAction) => withoutFlaggedPattern(step) ?? (side === 'output' && afterChange(step)),
  }
}

/** valibot counts these among its transformations, although they leave the value as it is. */
export function isOnlyForTypes(action: unknown): boolean {
  return action === 'brand' || action === 'flavor' || action === 'readonly'
}

function withoutOddDefault({ jsonSchema: { default: fallback, ...rest } }: Converted): JsonSchema | undefined {
  return fallback === undefined || isJson(fallback) ? undefined : rest
}

/** A pattern has no flags, and without them it would refuse what the schema takes. */
function withoutFlaggedPattern({ valibotAction, jsonSchema }: ConvertedAction): JsonSchema | undefined {
  const { requirement } = valibotAction
  const { pattern, ...rest } = jsonSchema
  const hasLostFlags =
    requirement instanceof RegExp && /[imsv]/.test(requirement.flags) && pattern === requirement.source
  return hasLostFlags ? rest : undefined
}

/** The converter passes over a transformation, and would describe the output as the input. */
function afterChange({ valibotAction: { kind, type }, jsonSchema }: ConvertedAction): JsonSchema | undefined {
  if (kind !== 'transformation' || isOnlyForTypes(type)) return undefined
  const { description } = jsonSchema
  const givesText = /^(trim|normalize|to_(string|lower_case|upper_case))/.test(type)
  return { ...(givesText && { type: 'string' }), ...(description !== undefined && { description }) }
}
