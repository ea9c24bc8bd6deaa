import { Interactor } from '../../../dist/index.js'
import { deeplyFrozen, rowsOf } from './rows.js'

function reading(rows) {
  const flow = Interactor.receive('rows').action((c) => c.rows[7].id)
  return async () => (await flow({ rows })).value === 7
}

export const receive = (size) => reading(rowsOf(size))
export const frozen = (size) => reading(deeplyFrozen(rowsOf(size)))

export function provide(size) {
  const rows = rowsOf(size)
  const flow = Interactor.receive('query').provide('rows').action((c) => { c.rows = c.query.isOpen && rows })
  return async () => (await flow({ query: { isOpen: true } })).context.rows === rows
}

export function peek(size) {
  const rows = rowsOf(size)
  const flow = Interactor.mutate('rows').action((c) => c.rows[7].id)
  return async () => (await flow({ rows })).value === 7
}

export function change(size) {
  const rows = rowsOf(size)
  const flow = Interactor.mutate('rows').action((c) => { for (const row of c.rows) row.price += 1 })
  return async () => (await flow({ rows })).context.rows.at(-1).price === rows.at(-1).price + 1
}
