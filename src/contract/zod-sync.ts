// zod 4 parses an object several times faster when it is told that nothing is async. That is known of a schema which is
// made only of the parts below, since none of them waits for a function of the application's.

export interface ZodPart {
  readonly _zod?: { readonly def?: Definition }
}

interface Definition {
  readonly type?: string
  readonly check?: string
  readonly checks?: readonly ZodPart[]
  readonly shape?: Readonly<Record<string, ZodPart>>
  readonly catchall?: ZodPart
  readonly element?: ZodPart
  readonly innerType?: ZodPart
  readonly options?: readonly ZodPart[]
}

const SYNC_TYPES =
  /^(string|number|bigint|boolean|date|null|literal|enum|any|unknown|never|object|array|union|optional|nullable|default)$/
const SYNC_CHECKS =
  /^(less_than|greater_than|multiple_of|(min|max)_length|length_equals|(number|string)_format|overwrite)$/

const MOST_PARTS = 10_000

export function isSurelySync(schema: ZodPart): boolean {
  const parts = new Set<ZodPart | undefined>([schema])
  for (const part of parts) {
    const definition = part?._zod?.def
    if (!definition || !isSyncItself(definition)) return false
    const { checks = [], shape = {}, options = [], catchall, element, innerType } = definition
    for (const inner of [...checks, ...Object.values(shape), ...options, catchall, element, innerType]) {
      if (inner) parts.add(inner)
    }
    // A getter in a shape may make a new schema each time, without end.
    if (parts.size > MOST_PARTS) return false
  }
  return true
}

/** A part is a type, a check, or both at once, as `z.email()` is. */
function isSyncItself({ type, check }: Definition): boolean {
  if (type === undefined) return SYNC_CHECKS.test(check ?? '')
  return SYNC_TYPES.test(type) && (check === undefined || SYNC_CHECKS.test(check))
}
