// Results that are annotated or made by hand. All of this compiled with 1.1, where a result had no `output`.
import { type Errors, type FailureOf, Interactor, type Result, type ResultFields, type ResultOf, type } from 'ni-flow'
import { z } from 'zod'

class Greet extends Interactor.receive('name', type<string>()).provide('greeting', type<string>()).failsWith('rude') {}
class Picks extends Interactor.receive('name', type<string>()) {
  static perform = this.action(Greet).provide('greeting')
}

type Context = { name: string; greeting: string }
declare const own: ResultOf<typeof Greet>
declare const picked: ResultOf<typeof Picks>
declare const anyReason: Result<Context, ['greeting']>
declare const annotated: Result<Context, ['greeting'], FailureOf<typeof Greet>>

export const wider: [Result, Result<Context>, Result<Context, ['greeting']>, ResultFields] = [own, own, own, own]
export const fromPicked: Result<Context, ['greeting']> = picked
export const back: ResultOf<typeof Greet> = annotated
export const succeeded: ResultOf<typeof Greet> | undefined = anyReason.success ? anyReason : undefined
export const results = [await Greet.perform({ name: 'Ann' })].push(annotated)

declare function logged<Keys, Provided extends readonly string[], Why>(result: Result<Keys, Provided, Why>): Result<Keys, Provided, Why>
export const handedOn: ResultOf<typeof Greet> = logged(await Greet.perform({ name: 'Ann' }))
export const widened = <Keys, Provided extends readonly string[]>(result: Result<Keys, Provided, never>): Result<Keys, Provided> => result
export const unlisted = <Provided extends string[]>(result: Result<Context, Provided>): Result<Context, readonly string[]>['status'] => result.status

declare const errors: Errors
export const fields: ResultFields<Context, 'success'> = {
  status: 'success',
  success: true,
  invalid: false,
  failure: undefined,
  recovered: [],
  context: { name: 'Ann', greeting: 'Hello' },
  errors,
  error: undefined,
  value: undefined,
  uid: 'a',
  rollbackErrors: [],
  inDoubt: [],
  stuck: undefined,
  trace: undefined,
  waitingFor: undefined,
  delivery: undefined,
  toJSON: () => ({}),
}
export const some: Pick<ResultOf<typeof Greet>, 'success' | 'errors'> = fields
export const partial: Partial<Result> = { errors }
export const cast = { success: true, context: fields.context } as ResultOf<typeof Greet>
export const castWhole = Object.assign([fields, 'Hello'] as const, fields) as ResultOf<typeof Greet>

class Text extends Interactor.provide('b', z.string()) {}
class Count extends Text.provide('b', z.string().transform(Number)) {}
class Longer extends Interactor.mutate('b', z.string()) {
  static perform = this.action().provide('b')
}
export const ofSubclass: ResultOf<typeof Text> = await Count.perform()
export const ofParent: ResultOf<typeof Count> = await Text.perform()
export const ofAnother: ResultOf<typeof Text> = await Longer.perform({ b: '1' })
export let certain = await Text.performOrThrow()
certain = await Count.performOrThrow()

export const line = { output: 'stdout', ...own }
export const spread: ResultOf<typeof Greet> = { ...own, value: 1 }
export const spreadWider: Result = { ...own }
certain = { ...certain, value: 1 }
export const amended = <Keys>(result: Result<Keys>): Result<Keys> => ({ ...result, value: 1 })
export const anyWhy = (result: Result): Result<Record<string, unknown>, string[], unknown> => result
