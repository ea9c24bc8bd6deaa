import { DefinitionError } from '../shared/errors.js'
import { ANYTHING, BOOLEAN, checkOptions, NAME, type OptionRules } from '../shared/options.js'
import { typeName } from '../shared/values.js'
import { type Check, toCheck } from './check.js'

export type Mode = 'receive' | 'mutate' | 'provide'

export interface DeclarationOptions<Value = unknown> {
  /** Used when the key is missing or `undefined`. A value is copied, and a function called, for each run. */
  readonly default?: Value | (() => Value)
  readonly description?: string
  /** The key may be missing or `undefined`, and then its contract is not asked. */
  readonly optional?: boolean
  /** Pass the value by reference, with no frozen copy and no draft. */
  readonly raw?: boolean
  /** `'fail'` collects violations in `errors` and fails the run as invalid. The default is to throw. */
  readonly onViolation?: 'fail' | 'throw'
}

export interface Declaration extends DeclarationOptions {
  readonly key: string
  readonly mode: Mode
  readonly check?: Check
  /** Set for the keys of one object schema, which are checked together. */
  readonly group?: Group
}

export interface Group {
  readonly keys: readonly string[]
  readonly check: Check
}

/** A class's declarations by key, in the order written. */
export type Declarations = ReadonlyMap<string, Declaration>

const FEW = 4

/** Every read and write of a context looks a key up here, and among a few a search is faster than hashing. */
class FewDeclarations extends Map<string, Declaration> {
  private readonly list = [...this.values()]

  override get(key: string): Declaration | undefined {
    const { list } = this
    for (let index = 0; index < list.length; index++) if (list[index]?.key === key) return list[index]
    return undefined
  }
}

const OPTIONS: OptionRules = {
  default: ANYTHING,
  description: NAME,
  optional: BOOLEAN,
  raw: BOOLEAN,
  onViolation: { expected: "'fail' or 'throw'", test: (value) => value === 'fail' || value === 'throw' },
}

/** `errors` is the context's own, `then` would make it thenable, and `__proto__` would set a prototype. */
export function isReserved(key: string): boolean {
  return key === 'errors' || key === 'then' || key === '__proto__'
}

export function checkKey(where: string, key: unknown): string {
  if (typeof key !== 'string' || key === '') {
    throw new DefinitionError('bad_key', `${where}: a key must be a non-empty string, not ${typeName(key)}.`)
  }
  if (isReserved(key)) {
    throw new DefinitionError('reserved_key', `${where}: the key \`${key}\` is reserved. Choose another name.`)
  }
  return key
}

/** Returns the declarations with one more. A key that is declared again keeps its place and takes the new rules. */
export function declare(
  declarations: Declarations | undefined,
  mode: Mode,
  key: string,
  contract: unknown,
  options: DeclarationOptions = {},
  group?: Group,
): Declarations {
  const where = `.${mode}('${checkKey(`.${mode}()`, key)}')`
  checkOptions(where, options, OPTIONS)
  const earlier = declarations?.get(key)
  if (earlier && (earlier.mode === 'provide') !== (mode === 'provide')) {
    throw new DefinitionError(
      'declared_twice',
      `${where}: \`${key}\` is already declared with .${earlier.mode}(). ` +
        `For a key that comes in and goes out, declare .mutate('${key}') alone.`,
    )
  }
  const { default: fallback, description, optional, raw, onViolation } = options
  const check = toCheck(where, contract)
  const declaration = { key, mode, check, group, default: fallback, description, optional, raw, onViolation }
  const all = new Map(declarations).set(key, Object.freeze(declaration))
  return all.size > FEW ? all : new FewDeclarations(all)
}
