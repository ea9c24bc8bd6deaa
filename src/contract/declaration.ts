import { DefinitionError } from '../shared/errors.js'
import { ANYTHING, BOOLEAN, checkOptions, NAME, type OptionRules, oneOf } from '../shared/options.js'
import { typeName } from '../shared/values.js'
import { type Check, isSchema, toCheck } from './check.js'
import type { StrayUse } from './object-schemas.js'

export type Mode = 'receive' | 'mutate' | 'provide'

export interface DeclarationOptions<Value = unknown> {
  /** Used when the key is missing or `undefined`. A value is copied, and a function called, for each run. */
  readonly default?: Value | (() => Value) | undefined
  readonly description?: string | undefined
  /** The key may be missing or `undefined`, and then its contract is not asked. */
  readonly optional?: boolean | undefined
  /** Pass the value by reference, with no frozen copy and no draft. */
  readonly raw?: boolean | undefined
  /** `'fail'` collects violations in `errors` and fails the run as invalid. The default is to throw. */
  readonly onViolation?: 'fail' | 'throw' | undefined
}

export interface ReceiveOptions extends DeclarationOptions {
  /** `'missing'` takes each blank string for `undefined`, at any depth of plain data, as a form needs. */
  readonly blank?: 'missing' | undefined
}

export interface Declaration extends ReceiveOptions {
  readonly key: string
  readonly mode: Mode
  /** As it was given. */
  readonly contract?: unknown
  readonly check?: Check
  /** Set if the contract is a schema that checks something. */
  readonly schema?: object
  /** Set for the keys of one object schema, which are checked together. */
  readonly group?: Group
}

export interface Group {
  readonly keys: ReadonlySet<string>
  readonly check: Check
  readonly schema: object
  readonly strays: StrayUse
}

/** An object schema as one class has it. */
export interface DeclaredGroup {
  readonly group: Group
  /** It lacks the keys that a subclass has declared again. */
  readonly members: readonly Declaration[]
}

/** A class's declarations by key, in the order written. */
export type Declarations = ReadonlyMap<string, Declaration>

const FEW = 8

/** Every read and write of a context looks a key up here, and among a few a search is faster than hashing. */
class FewDeclarations extends Map<string, Declaration> {
  private readonly list = [...this.values()]

  override get(key: string): Declaration | undefined {
    const { list } = this
    for (let index = 0; index < list.length; index++) {
      const declaration = list[index] as Declaration
      if (declaration.key === key) return declaration
    }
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

const RECEIVE_OPTIONS: OptionRules = { ...OPTIONS, blank: oneOf('missing') }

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

export function toOptions(where: string, mode: Mode, options: unknown = {}): ReceiveOptions {
  checkOptions(where, options, mode === 'receive' ? RECEIVE_OPTIONS : OPTIONS)
  return options as ReceiveOptions
}

/** Returns the declarations with one more. */
export function declare(
  declarations: Declarations | undefined,
  mode: Mode,
  key: string,
  contract: unknown,
  options?: DeclarationOptions,
): Declarations {
  const where = `.${mode}('${checkKey(`.${mode}()`, key)}')`
  return declareEach(declarations, mode, [[key, contract]], toOptions(where, mode, options))
}

/** Returns the declarations with these keys. A key that is declared again keeps its place and takes the new rules. */
export function declareEach(
  declarations: Declarations | undefined,
  mode: Mode,
  contracts: Iterable<readonly [key: string, contract: unknown]>,
  { default: fallback, description, optional, raw, onViolation, blank }: ReceiveOptions = {},
  group?: Group,
): Declarations {
  const all = new Map(declarations)
  for (const [key, contract] of contracts) {
    const where = `.${mode}('${checkKey(`.${mode}()`, key)}')`
    const earlier = all.get(key)
    if (earlier && (earlier.mode === 'provide') !== (mode === 'provide')) {
      throw new DefinitionError(
        'declared_twice',
        `${where}: \`${key}\` is already declared with .${earlier.mode}(). ` +
          `For a key that comes in and goes out, declare .mutate('${key}') alone.`,
      )
    }
    const check = toCheck(where, contract)
    const schema = check && isSchema(contract) ? contract : undefined
    const declaration = {
      key,
      mode,
      contract,
      check,
      schema,
      group,
      default: fallback,
      description,
      optional,
      raw,
      onViolation,
      blank,
    }
    all.set(key, Object.freeze(declaration))
  }
  return all.size > FEW ? all : new FewDeclarations(all)
}

export function groupsIn(declarations: readonly Declaration[]): DeclaredGroup[] {
  const groups = new Map<Group, Declaration[]>()
  for (const declaration of declarations) {
    const { group } = declaration
    if (group && !groups.get(group)?.push(declaration)) groups.set(group, [declaration])
  }
  return Array.from(groups, ([group, members]) => ({ group, members }))
}
