import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec'
import { SchemaDocument } from '../json-schema/document.js'
import type { JsonSchema } from '../json-schema/json.js'

/**
 * A Standard Schema that is also a Standard JSON Schema. It takes and gives the same type.
 *
 * @example
 * class Greet extends Interactor.receive('name', present<string>()) {
 *   perform() {}
 * }
 * const schema: InteractorSchema<{ readonly name: string }> = inputOf(Greet)
 */
export interface InteractorSchema<Value> {
  readonly '~standard': StandardSchemaV1.Props<Value> & StandardJSONSchemaV1.Props<Value>
}

export type Reply = StandardSchemaV1.Result<unknown>

export const NOT_AN_OBJECT = 'must be an object'

export function standardSchema<Value>(
  validate: (value: unknown) => Reply | Promise<Reply>,
  describe: (document: SchemaDocument) => JsonSchema,
): InteractorSchema<Value> {
  const toJson = (options: StandardJSONSchemaV1.Options): JsonSchema => {
    const document = new SchemaDocument(options)
    return document.complete(describe(document))
  }
  const jsonSchema = { input: toJson, output: toJson }
  return { '~standard': { version: 1, vendor: 'ni-flow', validate, jsonSchema } } as InteractorSchema<Value>
}

/** Goes on now, or when the answer comes, so that a class with sync contracts gives a sync schema. */
export function andThen<Answer, Next>(
  answer: Answer | Promise<Answer>,
  next: (answer: Answer) => Next | Promise<Next>,
): Next | Promise<Next> {
  return answer instanceof Promise ? answer.then(next) : next(answer)
}
