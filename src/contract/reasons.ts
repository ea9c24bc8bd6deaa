import { DefinitionError } from '../shared/errors.js'
import { checkOptions, FUNCTION, NAME } from '../shared/options.js'
import { isRecord } from '../shared/values.js'
import { type Check, isSchema, toCheck } from './check.js'

/** A way in which a class can fail, as `.failsWith` declares it. */
export interface Reason {
  readonly code: string
  /** That of its details, as it was given. */
  readonly contract: unknown
  readonly check: Check | undefined
  readonly message: string | ((details: unknown) => unknown)
  /** The field that the message goes under, if not `base`. */
  readonly key: string | undefined
}

export type Reasons = ReadonlyMap<string, Reason>

const MESSAGE = {
  expected: 'text, or a function of the details',
  test: (one: unknown) => NAME.test(one) || FUNCTION.test(one),
}

/** With no details, the options may come second. */
export function declareReason(earlier: Reasons | undefined, code: unknown, second: unknown, third: unknown): Reasons {
  const where = `.failsWith('${String(code)}')`
  if (typeof code !== 'string' || ['', 'failed', 'invalid'].includes(code))
    throw new DefinitionError(
      'bad_argument',
      `${where}: a code is a non-empty string, other than 'failed' and 'invalid'.`,
    )
  const [contract, options = {}] = isRecord(second) && !isSchema(second) ? [undefined, second] : [second, third]
  checkOptions(where, options, { message: MESSAGE, key: NAME })
  const { message = code, key } = options as Partial<Reason>
  return new Map(earlier).set(code, { code, contract, check: toCheck(where, contract), message, key })
}
