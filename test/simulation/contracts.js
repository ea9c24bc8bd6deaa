import { isListed, placeNamesUnder, roundKey } from './places.js'

export const EUROS = 5

const schema = (validate) => ({ '~standard': { version: 1, vendor: 'simulation', validate } })

const inCents = schema((euros) => (euros > 0 ? { value: euros * 100 } : { issues: [{ message: 'is refused' }] }))

export const keysOf = {
  ticket: ({ id }) => `ticket${id}`,
  price: ({ id }) => `price${id}`,
  param: ({ id }) => `param${id}`,
  found: ({ id }) => `found${id}`,
  mark: ({ id }) => `mark${id}`,
  collected: (name) => `all ${name}`,
  gift: ({ id }) => `gift${id}`,
  gifts: ({ id }) => `gifts${id}`,
  tally: ({ id }) => `tally${id}`,
}

/** What a run of the flow is started with. */
export function paramsOf(nodes) {
  const params = { list: [] }
  for (const node of nodes) {
    if (node.kind === 'each') params[`items${node.id}`] = Array.from({ length: node.rounds }, (_, round) => round)
    if (node.tally === 'param') params[keysOf.tally(node)] = 0
    if (node.hasInputs) params[keysOf.price(node)] = node.isRefused ? -1 : EUROS
  }
  return params
}

export function withInputs(Base, node, world) {
  const newTicket = () => (world.flow.isSteady ? 1 : world.tick())
  return Base.receive(keysOf.ticket(node), world.library.type(), { default: newTicket }).receive(
    keysOf.price(node),
    inCents,
    { onViolation: 'fail' },
  )
}

export const withBill = (Base) => Base.provide('bill', inCents)

/** Declares each key that the step uses. */
export function withKeysOf(Base, step, { type }) {
  const { at, inputsOf, givesTo } = step
  const each = (keys, contract) => Object.fromEntries(keys.map((key) => [key, contract]))
  const inputs = [...at.loops.map(roundKey), ...(inputsOf ? [keysOf.ticket(inputsOf), keysOf.price(inputsOf)] : [])]
  const isWhole = (entry) => !entry?.isBroken
  let Class = Base.provide(each(placeNamesUnder(step), isWhole), { optional: true })
  if (inputs.length > 0) Class = Class.receive(each(inputs, type()))
  if (isListed(step)) Class = Class.mutate('list')
  if (givesTo) Class = Class.provide(keysOf.gift(givesTo)).mutate(keysOf.tally(givesTo), type(), { default: 0 })
  return Class
}
