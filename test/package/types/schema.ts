import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec'
import { type FailureOf, Interactor, type ParamsOf, type } from 'ni-flow'
import { inputOf, outputOf, reasonsOf, validate } from 'ni-flow/schema'
import { z } from 'zod'

type Same<A, B> = [A, B] extends [B, A] ? true : false

class Find extends Interactor.receive('id', z.string().transform(Number)).failsWith('not_found').failsWith('gone') {
  perform() {}
}

class Notify extends Interactor.failsWith('unsent') {
  perform() {}
}

export class Show extends Interactor.configure({ strict: true })
  .dependsOn({ db: type<{ name: string }>() })
  .receive('id', z.string())
  .mutate('page', z.int(), { default: 1 })
  .provide('length', z.string().transform((text) => text.length))
  .provide('note', type<string>(), { optional: true })
  .failsWith('hidden') {
  static perform = this.action()
    .then(Find, { recover: { on: ['gone'] }, rollback: Notify })
    .then((context) => { context.length = 'text' }, { provide: ['length'] })
  static find = Find.perform.then(Notify)
}

export const input = inputOf(Show)
export const output = outputOf(Show)
export const reasons = reasonsOf(Show)
export const checked = validate(Show, 'anything', { env: { db: { name: 'main' } } })

input satisfies StandardSchemaV1 & StandardJSONSchemaV1
true satisfies Same<StandardSchemaV1.InferInput<typeof input>, ParamsOf<typeof Show>>
true satisfies Same<StandardSchemaV1.InferOutput<typeof input>, { readonly id: string; readonly page?: number | undefined }>
true satisfies Same<StandardSchemaV1.InferInput<typeof output>, { length: number; note?: string | undefined }>
true satisfies Same<(typeof reasons)[number]['code'], 'hidden' | 'not_found'>
true satisfies Same<(typeof reasons)[number]['code'] | 'invalid' | 'failed', FailureOf<typeof Show>['code']>

const [ofAction, ofChain] = [reasonsOf(Show, { action: 'find' }), reasonsOf(Show.find)] as const
true satisfies Same<(typeof ofAction)[number]['code'], 'not_found' | 'gone' | 'unsent'>
true satisfies Same<typeof ofAction, typeof ofChain>
const found = inputOf(Show, { action: 'find' })
true satisfies Same<keyof StandardSchemaV1.InferOutput<typeof found>, 'id'>

export async function codes(): Promise<(string | undefined)[]> {
  return (await checked).errors.details.map(({ code }) => code)
}

inputOf(Show, { action: 'hide' }) // error: '"hide"' is not assignable to type '"
inputOf(z.string()) // error: is not assignable to parameter
validate(Show, {}, { env: { db: 'main' } }) // error: 'string' is not assignable
validate(Show, {}, { uid: 'a' }) // error: 'uid' does not exist
