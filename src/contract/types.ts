import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Mode } from './declaration.js'

/** Declared as a method, so that it also takes a predicate on a narrower type than `unknown`. */
type Predicate = { test(value: unknown): boolean | Promise<boolean> }['test']

export type Contract = StandardSchemaV1 | Predicate | string | undefined

/** What a contract takes. */
export type InputOf<Given> = Given extends StandardSchemaV1 ? StandardSchemaV1.InferInput<Given> : TestedBy<Given>

/** What a contract gives, after parsing. */
export type OutputOf<Given> = Given extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<Given> : TestedBy<Given>

type TestedBy<Given> = Given extends string
  ? Record<Given, () => boolean | Promise<boolean>>
  : // biome-ignore lint/suspicious/noExplicitAny: only `any` matches a guard on any parameter; it is never the result
    Given extends (value: any) => value is infer Guarded
    ? Guarded
    : Given extends (value: infer Tested) => unknown
      ? Tested
      : unknown

/** One declaration. A class's declarations are a flat union of these, which stays cheap however many there are. */
export type Declared<
  Key extends string = string,
  How extends Mode = Mode,
  Input = unknown,
  Type = unknown,
  Required extends boolean = boolean,
> = { key: Key; mode: How; input: Input; type: Type; required: Required }

/**
 * `Default` is `never` when the declaration has none. An output always has `parsed`: a condition on its type would leave the
 * whole context unresolved in a generic function.
 */
export type Declare<Key extends string, How extends Mode, Given, Default> = How extends 'provide'
  ? Declared<Key, How, never, Written<InputOf<Given>, OutputOf<Given>>, false> & { parsed: OutputOf<Given> } & ([
        Default,
      ] extends [never]
        ? unknown
        : { defaulted: true })
  : [Default] extends [never]
    ? Declared<Key, How, InputOf<Given>, OutputOf<Given>, IsRequired<InputOf<Given>>>
    : Declared<Key, How, InputOf<Given> | undefined, Exclude<OutputOf<Given>, undefined>, false>

/** An output is checked but not parsed, so it must be something that the schema takes. */
export type Written<Input, Output> = [Output] extends [Input] ? Output : Input

/** `unknown` admits `undefined`, but a key with no contract is still meant to be passed. */
type IsRequired<Input> = unknown extends Input ? true : undefined extends Input ? false : true

/** A declaration with its options `optional` and `raw`. */
export type Flagged<One extends Declared, Optional, Raw> = [Optional | Raw] extends [false]
  ? One
  : One extends unknown
    ? (Optional extends true
        ? Declared<One['key'], One['mode'], One['input'] | undefined, One['type'] | undefined, false> &
            (One extends TakesAny ? TakesAny : One extends { parsed: infer Parsed } ? { parsed: Parsed } : unknown) & {
              optional: true
            }
        : One) &
        (Raw extends true ? { raw: true } : unknown)
    : never

export type Contracts = { readonly [key: string]: Contract }

/** One for each key of an object of contracts. */
export type DeclareEach<Given, How extends Mode, Default> = {
  [Key in keyof Given & string]: Declare<Key, How, Given[Key], Default>
}[keyof Given & string]

/** The keys that an object type names, short of any index signature. */
export type NamedKeys<Shape> = keyof { [Key in keyof Shape as string extends Key ? never : Key]: Key } &
  keyof Shape &
  string

/** One for each key of an object schema. One that begins with a preprocess step takes any params, and names only its output. */
export type DeclareSchema<Input, Output> = unknown extends Input
  ? { [Key in NamedKeys<Output>]: Declared<Key, 'receive', unknown, Output[Key], false> & TakesAny }[NamedKeys<Output>]
  : DeclareInput<Input, Output>

export type TakesAny = { takesAny: true }

type DeclareInput<Input, Output> = {
  [Key in NamedKeys<Input>]: Declared<
    Key,
    'receive',
    Input[Key],
    Key extends keyof Output ? Output[Key] : undefined,
    object extends Pick<Input, Key> ? false : true
  >
}[NamedKeys<Input>]
