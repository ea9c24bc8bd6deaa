import { Interactor, type } from '../../../dist/index.js'

const range = (size) => Array.from({ length: size }, (_, index) => index)

export function items(size) {
  const list = range(size)
  const flow = Interactor.action().each('list', async (c) => { c.doubled = c.item * 2 }, { collect: { doubled: 'all' } })
  return async () => (await flow({ list })).context.all.at(-1) === (size - 1) * 2
}

export function rows(size) {
  const params = { rows: range(size).map((id) => ({ id, name: `Row ${id}` })), n: 0 }
  let flow = Interactor.receive('rows').mutate('n').action()
  for (const _ of range(20)) flow = flow.then(async (c) => { c.n += 1 })
  return async () => {
    const { context } = await flow(params)
    return context.n === 20 && context.rows === params.rows
  }
}

export function steps(size) {
  const step = async (c) => { c.n += 1 }
  return async () => (await range(size).reduce((chain) => chain.then(step), Interactor.action())({ n: 0 })).context.n === size
}

export function keys(size) {
  const names = range(size).map((n) => [`in${n}`, `out${n}`])
  const params = Object.fromEntries(names.map(([name], n) => [name, n]))
  const flow = Interactor.action(async (c) => { for (const [from, to] of names) c[to] = c[from] + 1 })
  return async () => (await flow(params)).context[`out${size - 1}`] === size
}

export function declared(size) {
  const contracts = Object.fromEntries(range(size).map((n) => [`key${n}`, type()]))
  const last = `key${size - 1}`
  return () => Interactor.receive(contracts).action((c) => c[last])({ [last]: true }).then((result) => result.value)
}
