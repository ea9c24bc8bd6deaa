import { createDispatcher, type DispatchRequest, extendAction, fromCallback, wrapIn } from 'ni-flow/dispatch'
import { createApp, httpOf } from 'ni-flow/http'
import { Find, Price } from './chains.js'
import { exact } from './exact.js'

export class Badge { constructor(readonly data: { user: { name: string } }) {} }
export const core = { handler: { name: 'find', run: Find } } as const
export const dispatch = createDispatcher({
  env: { rate: 2 },
  global: { pre: ({ input }) => input, observer: (response) => exact<number>()(response.env.rate) },
  actions: {
    price: Price,
    rate: ({ env }) => env.rate,
    halve: async ({ input, error, success }: DispatchRequest<number>) => (input % 2 ? error('odd') : success(input / 2)),
    parsed: { pre: [({ input }: DispatchRequest<string>) => ({ id: Number(input) })], handler: Find },
    badge: extendAction(core, { post: wrapIn(Badge), failure: { find: () => 'none' } }),
    legacy: fromCallback<string, Date>((_, input, callback) => callback(null, new Date(input))),
  },
})
const priced = await dispatch('price', { cart: [1] })
if (priced.success) exact<number>()(priced.output.total)
else exact<unknown>()(priced.output)
const [halved, badge, legacy, row] = [await dispatch('halve', 2), await dispatch('badge', { id: 1 }), await dispatch('legacy', ''), await dispatch(['rate', 'halve'])]
if (halved.success) exact<number>()(halved.output)
if (badge.success) exact<Badge>()(badge.output)
if (legacy.success) exact<Date>()(legacy.output)
if (row.success) exact<number>()(row.output)
dispatch('parsed', '1', { trace: true })
dispatch('prise', {}) // error: "prise"
dispatch('price', {}) // error: 'cart' is missing
dispatch('price') // error: requires 1
dispatch('parsed', 1) // error: 'string'
export const byName = (name: string) => dispatch.has(name) && exact<'price' | 'rate' | 'halve' | 'parsed' | 'badge' | 'legacy'>()(name)

export class Measure { unit = 'letters'; static call({ input }: DispatchRequest<string>) { return input.length } }
export const nested = createDispatcher({
  actions: {
    measure: Measure,
    watched: { handler: Measure, observer: [Measure, fromCallback((_, __, done) => done())] },
    inner: { pre: { pre: Measure, handler: ({ input }: DispatchRequest<number>) => ({ id: input }) }, handler: extendAction(core, { post: wrapIn(Badge) }) },
  },
})
const [measured, inner] = [await nested('measure', 'a'), await nested('inner', 'a')]
if (measured.success) exact<number>()(measured.output)
if (inner.success) exact<Badge>()(inner.output)
nested('measure', 1) // error: 'string'
nested('inner', 1) // error: 'string'

export const app = createApp({
  routes: '',
  statuses: { not_found: 404 },
  env: { rate: 2 },
  scoped: { started: { create: () => new Date(), finalize: (started, result) => [exact<Date>()(started), exact<boolean>()(result.success)] } },
  actions: {
    price: Price,
    inline: (context, flow) => [exact<unknown>()(context.body), exact<number>()(flow.env.rate), exact<Date>()(flow.env.started)],
    http: (_, flow) => exact<Headers>()(httpOf(flow).headers),
    narrow: (context: { id: string }) => context.id,
    wrong: 5, // error: not assignable
  },
  views: { total: ({ total }) => total, typed: (context: { total: number }) => context.total },
})
