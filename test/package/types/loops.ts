import { Interactor, type } from 'ni-flow'
import { exact } from './exact.js'

type Row = { id: number; tags: string[] }
declare function cursor(): AsyncGenerator<Row>
class Save extends Interactor.receive('row', type<Row>()).provide('saved', type<string>()).provide('note', type<string>()) {}
const Base = Interactor.receive('rows', type<Row[]>()).receive('stream', type<AsyncIterable<Row>>()).receive('words', type<AsyncIterable<string>>())

export class Sources extends Base.configure({ strict: true }) {
  static perform = this.action()
    .each((context) => context.rows.filter((row) => row.id > 0), Save, { as: 'row', collect: { saved: 'all' } })
    .then((context) => exact<readonly string[]>()(context.all.map(String) as readonly string[]))
    .each((context) => context.rows, (context) => exact<number>()(context.item.id))
    .each(cursor, Save, { as: 'row' })
    .each(async () => [1, 2], (context) => context.item.toFixed())
    .each(async function* ({ rows }) { yield* rows }, Save, { params: ({ item }) => ({ row: item }) })
    .each('stream', Save, { as: 'row', concurrency: 4 })
    .each('stream', (context) => exact<number>()(context.item.id))
  static mistyped = this.action().each((context) => context.rows.map((row) => row.id), Save, { as: 'row' }) // error: items of another type
  static text = this.action().each((context) => `${context.rows}`, Save, { as: 'row' }) // error: must give an array
  static words = this.action().each('words', Save, { as: 'row' }) // error: needs the key `words` with another type
}

export class Isolated extends Base {
  static perform = this.action()
    .each('rows', Save, { as: 'row', isolated: true, collect: { saved: 'all' } })
    .then((context) => exact<readonly string[]>()(context.all))
  static shared = this.action().each('rows', Save, { as: 'row' }).then((context) => exact<string | undefined>()(context.note))
  static hidden = this.action().each('rows', Save, { as: 'row', isolated: true }).then((context) => context.note) // error: 'note' does not exist
}

const Approve = Interactor.action().waitFor('approved')
export class Waiting extends Base {
  static perform = this.action().each('rows', Approve, { isolated: true })
}
Waiting.resume('a', 'approved')
