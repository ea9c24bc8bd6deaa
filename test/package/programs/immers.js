// Hands a draft of each build of ni-flow to each build of the application's immer. It prints what each call gave.
import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'

const require = createRequire(import.meta.url)
const [immer10] = process.argv.slice(2)

const libraries = { import: await import('ni-flow'), require: require('ni-flow') }
const immers = {
  'import 11': await import('immer'),
  'require 11': require('immer'),
  'import 10': await import(pathToFileURL(`${immer10}/dist/immer.mjs`)),
  'require 10': require(immer10),
}

function use(immer, order) {
  order.lines[0].n = 5
  order.lines.push({ n: 2 })
  const current = structuredClone(immer.current(order))
  const produced = immer.produce(order, (draft) => void draft.lines[0].n++).lines[0].n
  const afterProduce = order.lines[0].n
  immer.enablePatches()
  immer.applyPatches(order, [{ op: 'remove', path: ['lines', 0] }])
  return { current, original: immer.original(order), produced, afterProduce, patched: order.lines }
}

const answers = {}
for (const [build, { Interactor }] of Object.entries(libraries)) {
  for (const [name, immer] of Object.entries(immers)) {
    class Use extends Interactor.mutate('order') {
      perform() {
        return use(immer, this.context.order)
      }
    }
    answers[`${build} ni-flow, ${name}`] = Use.performSync({ order: { lines: [{ n: 1 }] } }).value
  }
}
console.log(JSON.stringify(answers))
