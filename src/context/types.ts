import type { Declared } from '../contract/types.js'
import type { Errors } from './errors.js'

type Callable = (...args: never[]) => unknown

type Primitive = string | number | boolean | bigint | symbol | Callable

/** An object with methods or with private members is not data, and its type is left as it is. */
type IsData<Value> = [Extract<Value[keyof Value], Callable>] extends [never]
  ? { [Key in keyof Value]: Value[Key] } extends Value
    ? true
    : false
  : false

/**
 * The type of a `receive` value. As at run time, an object with methods is left as it is.
 *
 * @example
 * const count = (cart: DeepReadonly<{ items: string[] }>) => cart.items.length
 */
export type DeepReadonly<Value> = Value extends Primitive
  ? Value
  : Value extends readonly (infer Item)[]
    ? // An array type is expanded lazily, which a recursive type needs. A tuple needs the mapped form.
      Item[] extends Value
      ? readonly DeepReadonly<Item>[]
      : { readonly [Index in keyof Value]: DeepReadonly<Value[Index]> }
    : Value extends ReadonlyMap<infer Key, infer Item>
      ? Map<Key, Item> extends Value
        ? ReadonlyMap<Key, DeepReadonly<Item>>
        : Value
      : Value extends ReadonlySet<infer Item>
        ? Set<Item> extends Value
          ? ReadonlySet<DeepReadonly<Item>>
          : Value
        : Value extends object
          ? IsData<Value> extends true
            ? { readonly [Key in keyof Value]: DeepReadonly<Value[Key]> }
            : Value
          : Value

/** What a param takes: the type, and so also a received value of it. */
export type Readable<Value> = [DeepReadonly<Value>] extends [Value] ? Value : DeepReadonly<Value>

/**
 * It fits the type `Whole`, but the methods that would change it cannot be called. The names come from `Shape`, since to
 * list those of `Whole` would expand a recursive type without end.
 */
type Locked<Whole extends Shape, Shape, Allowed> = {
  readonly [Name in Exclude<keyof Shape & keyof Allowed, symbol>]: Whole[Name]
} & {
  readonly [Name in Exclude<keyof Shape, keyof Allowed | symbol>]: (
    this: 'A received value is read-only. Declare it with .mutate(), or take a snapshot()',
    ...args: unknown[]
  ) => Whole[Name] extends (...args: never[]) => infer Returned ? Returned : never
}

// The members under symbols are written out, since the compiler cannot emit those of a mapped type in declarations.

/**
 * A received list, whose changing methods cannot be called. It is exported so that a project can emit declarations for a
 * function that returns a class; there is no need to write it.
 *
 * @example
 * const count = (items: LentList<string>) => items.length
 */
export type LentList<Item> = Locked<Lent<Item>[], unknown[], readonly unknown[]> & {
  readonly [Symbol.iterator]: Lent<Item>[][typeof Symbol.iterator]
  readonly [Symbol.unscopables]: Record<never, never>
}

type LentCollection<Whole extends Iterable<unknown>, Allowed> = Locked<Whole, Whole, Allowed> & {
  readonly [Symbol.iterator]: Whole[typeof Symbol.iterator]
  readonly [Symbol.toStringTag]: string
}

/** As read-only as `DeepReadonly`, but it can be assigned to a key of the type that it came from. */
export type Lent<Value> = Value extends Primitive
  ? Value
  : Value extends readonly (infer Item)[]
    ? Item[] extends Value
      ? LentList<Item>
      : Value
    : Value extends Map<infer Key, infer Item>
      ? Map<Key, Item> extends Value
        ? LentCollection<Value, ReadonlyMap<Key, Item>>
        : Value
      : Value extends Set<infer Item>
        ? Set<Item> extends Value
          ? LentCollection<Value, ReadonlySet<Item>>
          : Value
        : Value extends object
          ? IsData<Value> extends true
            ? { readonly [Key in keyof Value]: Lent<Value[Key]> }
            : Value
          : Value

/** The reverse of `DeepReadonly`. */
export type Mutable<Value> = Value extends Primitive
  ? Value
  : Value extends readonly (infer Item)[]
    ? number extends Value['length']
      ? Mutable<Item>[]
      : { -readonly [Index in keyof Value]: Mutable<Value[Index]> }
    : Value extends ReadonlyMap<infer Key, infer Item>
      ? Map<Key, Mutable<Item>>
      : Value extends ReadonlySet<infer Item>
        ? Set<Mutable<Item>>
        : Value extends object
          ? IsData<Value> extends true
            ? { -readonly [Key in keyof Value]: Mutable<Value[Key]> }
            : Value
          : Value

type Unfit<One> = One extends { mode: 'provide'; type: infer Type }
  ? [DeepReadonly<Type>] extends [Type]
    ? never
    : Type
  : never

/**
 * How a class sees a value that it only reads. A mapped type cannot let a key take more than it gives, so where a
 * `provide` key would refuse a read-only list, it is the lists that are typed to fit.
 */
export type Received<Value, All extends Declared, IsStrict = false> = [DeepReadonly<Value>] extends [Value]
  ? DeepReadonly<Value>
  : [IsStrict, Unfit<All>] extends [false, never]
    ? DeepReadonly<Value>
    : Lent<Value>

/** Shows an intersection as the one object that it is. */
export type Flatten<Parts> = { [Key in keyof Parts]: Parts[Key] } & {}

/** The context of a class with no declarations. */
export type OpenContext = { readonly errors: Errors; [key: string]: unknown }

/**
 * The declared keys as a step sees them, and `More`. `Unwritten` is `undefined` in handlers, where an output may be
 * missing. The outputs in `Hidden` are left out.
 */
export type ContextOf<All extends Declared, IsStrict = false, Unwritten = never, Hidden = never, More = unknown> = [
  All,
] extends [never]
  ? OpenContext
  : Flatten<
      { readonly errors: Errors } & {
        readonly [One in All as One['mode'] extends 'receive' ? One['key'] : never]: One extends { raw: true }
          ? One['type']
          : Received<One['type'], All, IsStrict>
      } & {
        [One in All as One['mode'] extends 'receive' ? never : Exclude<One['key'], Hidden>]:
          | One['type']
          | (One['mode'] extends 'provide' ? Unwritten : never)
      } & More
    >
