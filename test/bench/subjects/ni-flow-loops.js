import { Interactor } from '../../../dist/index.js'

export function pushes(size) {
  const ids = Array.from({ length: size }, (_, id) => id)
  const flow = Interactor.receive('ids').mutate('lines').action().each('ids', (c) => { c.lines.push({ id: c.item }) })
  return async () => (await flow({ ids, lines: [] })).context.lines.at(-1).id === size - 1
}
