import { produce } from 'immer'
import { rowsOf } from './rows.js'

export function change(size) {
  const rows = rowsOf(size)
  return () => produce(rows, (draft) => { for (const row of draft) row.price += 1 }).at(-1).price === rows.at(-1).price + 1
}
