import { DefinitionError } from '../../shared/errors.js'
import type { Instance, Plan } from './plan.js'

export function createInstance({ create, name }: Plan): Instance {
  try {
    return new create()
  } catch (error) {
    throw error instanceof TypeError && needsArguments(create) ? argumentsError(name, error) : error
  }
}

/** Whether the nearest constructor that the class or an ancestor writes has parameters. */
export function needsArguments(create: { readonly length: number }): boolean {
  const isWritten = create.length > 0 || /\bconstructor\s*\(/.test(Function.prototype.toString.call(create))
  const parent: unknown = Object.getPrototypeOf(create)
  return isWritten || typeof parent !== 'function' ? create.length > 0 : needsArguments(parent)
}

export function argumentsError(name: string, cause?: unknown): DefinitionError {
  const advice = 'Declare its services with .dependsOn({ db: type<Db>() }), and read them from this.flow.env.'
  return new DefinitionError(
    'needs_arguments',
    `A run makes ${name} with no arguments, and its constructor takes some. ${advice}`,
    { cause },
  )
}
