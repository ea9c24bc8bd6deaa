import { Immer, produce } from 'immer'
import { rowsOf } from './rows.js'

export function change(size) {
  const rows = rowsOf(size)
  return () => produce(rows, (draft) => { for (const row of draft) row.price += 1 }).at(-1).price === rows.at(-1).price + 1
}

export function pushes(size) {
  const immer = new Immer({ autoFreeze: false })
  return () => {
    let context = { lines: [] }
    for (let id = 0; id < size; id++) context = immer.produce(context, (draft) => { draft.lines.push({ id }) })
    return context.lines.at(-1).id === size - 1
  }
}
