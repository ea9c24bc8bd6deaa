const BRAND = Symbol('brand')

/**
 * The base of every error that ni-flow throws. `code` is stable; the message may improve.
 *
 * @example
 * const codeOf = (error: unknown) => (error instanceof NiError ? error.code : undefined)
 */
export class NiError extends Error {
  readonly code: string

  constructor(code: string, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.code = code
  }

  static {
    brand(NiError, 'NiError')
    // An application may load the ESM and the CommonJS build at once. Their classes share brands.
    Object.defineProperty(NiError, Symbol.hasInstance, {
      value(this: Record<symbol, symbol>, value: unknown): boolean {
        return Object.hasOwn(this, BRAND)
          ? (this[BRAND] as symbol) in Object(value)
          : Function.prototype[Symbol.hasInstance].call(this, value)
      },
    })
  }
}

/** Names an error class in a way that survives minifiers and a second copy of the library. */
export function brand(errorClass: { prototype: NiError }, name: string): void {
  const mark = Symbol.for(`ni-flow.${name}`)
  Object.defineProperties(errorClass, { [BRAND]: { value: mark }, name: { value: name } })
  Object.defineProperties(errorClass.prototype, {
    [mark]: { value: true },
    name: { value: name, writable: true, configurable: true },
  })
}

/**
 * A class or a chain is written wrongly. Thrown by the line that defines it.
 *
 * @example
 * const isTypo = (error: unknown) => error instanceof DefinitionError && error.code === 'unknown_method'
 */
export class DefinitionError extends NiError {
  static {
    brand(DefinitionError, 'DefinitionError')
  }
}

/**
 * The library was used in a way that cannot work, such as `performSync` on an async step.
 *
 * @example
 * const isAsync = (error: unknown) => error instanceof UsageError && error.code === 'async_step'
 */
export class UsageError extends NiError {
  static {
    brand(UsageError, 'UsageError')
  }
}

/**
 * A step read or wrote a key that its class's declarations do not allow.
 *
 * @example
 * const keyOf = (error: unknown) => (error instanceof AccessError ? error.key : undefined)
 */
export class AccessError extends NiError {
  readonly interactor: string
  readonly step: string
  readonly key: string

  constructor(code: string, message: string, where: { interactor: string; step: string; key: string }) {
    super(code, message)
    this.interactor = where.interactor
    this.step = where.step
    this.key = where.key
  }

  static {
    brand(AccessError, 'AccessError')
  }
}

/** One complaint of a contract. `path` leads from the key to the part of the value at fault. */
export interface Issue {
  readonly path: readonly PropertyKey[]
  readonly message: string
}

/**
 * A value broke its contract.
 *
 * @example
 * const issuesOf = (error: unknown) => (error instanceof ContractError ? error.issues : [])
 */
export class ContractError extends NiError {
  readonly interactor: string
  readonly key: string
  readonly issues: readonly Issue[]

  constructor(message: string, where: { interactor: string; key: string; issues: readonly Issue[] }) {
    super('contract_broken', message)
    this.interactor = where.interactor
    this.key = where.key
    this.issues = where.issues
  }

  static {
    brand(ContractError, 'ContractError')
  }
}

/**
 * A step ran past its `timeout`. It is an exception like any other, which `retry` and `.rescueFrom` can take.
 *
 * @example
 * const isSlow = (error: unknown) => error instanceof TimeoutError
 */
export class TimeoutError extends NiError {
  constructor(message: string) {
    super('timed_out', message)
  }

  static {
    brand(TimeoutError, 'TimeoutError')
  }
}

/**
 * A stored run cannot be saved, found, read or resumed, a step is in doubt, or a transaction is lost. It is never a business failure.
 *
 * @example
 * const isUnknown = (error: unknown) => error instanceof RunError && error.code === 'unknown_run'
 */
export class RunError extends NiError {
  static {
    brand(RunError, 'RunError')
  }
}
