import { type Errors, Interactor, type Result, type ResultFields, type } from 'ni-flow'
import { z } from 'zod'
import { exact } from './exact.js'

const Length = z.string().transform((text) => text.length)

export class SignUp extends Interactor.receive('password', z.string())
  .mutate('tries', type<number>())
  .provide('user', z.object({ id: z.number(), since: z.date() }))
  .provide({ length: Length })
  .provide('note', Length, { optional: true })
  .failsWith('taken', { key: 'email' })
  .failsWith('down', type<{ cause: Error; at: URL; by: Record<string, string> }>(), { key: 'email', message: ({ at }) => at.host }) {
  perform() {
    this.context.length = 'four'
    this.context.errors.add('email', 'is taken', { code: 'taken' })
    this.context.errors.add('email', 'is taken', { code: 1 }) // error: not assignable to type 'string'
    this.flow.failWith('taken')
  }
}

type Output = { user: { id: number; since: Date }; length: number; note?: number }
const params = { password: 'p', tries: 0 }

export const result = await SignUp.perform(params)
const { success, output, failure, errors } = result
exact<Output | undefined>()(output)
if (success) exact<Output>()(output)
else exact<undefined>()(output)
if (failure?.code === 'taken') exact<undefined>()(failure.details)
exact<string | undefined>()(errors.details?.[0].code)
exact<Output>()((await SignUp.performOrThrow(params)).output)
exact<Output | undefined>()(result[0].output)
output?.password // error: 'password' does not exist
output?.tries // error: 'tries' does not exist
if (result.success) exact<string>()(result.context.length)

const { context: _, ...rest } = result
if (rest.success) rest.output // error: 'output' does not exist
const copy = { ...result }
copy.output // error: 'output' does not exist
copy.toPlain() // error: 'toPlain' does not exist
result.ownoutput // error: 'ownoutput' does not exist
export const narrowed = result.success ? result : undefined
export const sent = narrowed?.output
export const misread: { length: string } | undefined = sent // error: not assignable

export const plain = result.toPlain()
if (plain.success) exact<Output>()(plain.output)
else {
  exact<'taken' | 'down' | 'invalid' | 'failed' | undefined>()(plain.code)
  exact<Record<string, string[]>>()(plain.errors)
  if (plain.code === 'down') exact<{ cause: { name: string }; at: string; by: { [key: string]: string } }>()(plain.details)
  if (plain.status === 'waiting') exact<string>()(plain.uid)
}

type Tree = { children: Tree[]; pair: [Date, URL] }
const tree = (await Interactor.provide('tree', type<Tree>()).performOrThrow()).toPlain()
exact<[Date, string]>()(tree.output.tree.children[0].children[0].pair)

class Picking extends Interactor.configure({ strict: true }).receive('n', type<number>()).provide('text', Length) {
  static perform = this.action(() => 'four', { as: 'text' }).provide('n')
}
exact<{ text: number }>()((await Picking.performOrThrow({ n: 1 })).output)

// What was written before there was an `output`.
export const wide: Result = result
export const named: Result<{ user: unknown; length: string; note?: string }, ['user', 'length', 'note']> = result
export const fields: ResultFields<unknown> = result
declare const ownErrors: Omit<Errors, 'details'>
export const own: ResultFields<unknown> = { ...(result as Omit<ResultFields<unknown>, 'errors'>), errors: ownErrors }

Interactor.failsWith('taken', { key: 1 }) // error: not assignable

const Form = Interactor.receive(z.object({ name: z.string() }), { blank: 'missing' })
export const Paged = Form.receive('page', z.coerce.number(), { blank: 'missing', default: 1 })
Form.receive('age', z.number(), { blank: true }) // error: not assignable
Form.mutate('age', z.number(), { blank: 'missing' }) // error: not assignable
Form.provide({ age: z.number() }, { blank: 'missing', optional: true }) // error: not assignable
