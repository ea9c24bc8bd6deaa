import type { StandardSchemaV1 } from '@standard-schema/spec'
import { isThenable } from '../shared/values.js'
import { isSurelySync, type ZodPart } from './zod-sync.js'

type Result = StandardSchemaV1.Result<unknown>

/** `canWait` is false under `performSync`. */
export type Validate = (value: unknown, canWait: boolean) => Result | Promise<Result>

interface Parsed {
  readonly value: unknown
  readonly issues: readonly unknown[]
}

interface Zod extends StandardSchemaV1 {
  /** From version 4. */
  readonly _zod?: { run(input: Parsed, options: { async: boolean }): Parsed | Promise<Parsed> }
  safeParseAsync?(value: unknown): Promise<{ data?: unknown; error?: { issues: StandardSchemaV1.Issue[] } }>
}

/**
 * zod's own `validate` tries a sync parse, and starts again if that meets a promise. An async refinement then runs twice,
 * and nobody handles the first promise, whose rejection ends the process. This parses once.
 */
export function validateOnce(schema: Zod): Validate {
  const { _zod: core, '~standard': standard } = schema
  if (typeof core?.run !== 'function') {
    return (value, canWait) =>
      (canWait && schema.safeParseAsync?.(value).then(({ data, error }) => error ?? { value: data })) ||
      standard.validate(value)
  }
  const toResult = (parsed: Parsed): ReturnType<Validate> => {
    if (parsed.issues.length === 0) return { value: parsed.value }
    // Only `validate` can give the issues their messages. It is handed this parse, so that it makes no other.
    const { run } = core
    core.run = () => parsed
    try {
      return standard.validate(parsed.value)
    } finally {
      core.run = run
    }
  }
  let isSync: boolean | undefined
  return (value) => {
    // Not before the first parse, since a recursive schema may not be whole until then.
    isSync ??= isSurelySync(schema as ZodPart)
    const parsed = core.run({ value, issues: [] }, { async: !isSync })
    return isThenable(parsed) ? Promise.resolve(parsed).then(toResult) : toResult(parsed)
  }
}
