import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createDispatcher } from '../../src/dispatch/index.js'
import { ContractError, Interactor } from '../../src/index.js'
import { interactor, organize } from '../support/helpers.js'
import { mortal, start } from '../support/mortal.js'
import { eventually, world } from '../support/stores.js'

/** A schema that turns euros into cents, declared in one of the ways, and a step that notes the price that it gets. */
function shop(declare, App = Interactor) {
  const [parsed, seen] = [[], []]
  const euros = z.number().transform((price) => (parsed.push(price) ? price * 100 : 0))
  const Base = declare(euros)(App)
  return { parsed, seen, Base, Step: interactor(Base, (c) => void seen.push(c.price)) }
}

const FORMS = {
  'one key': (euros) => (App) => App.receive('price', euros),
  'a mutate key': (euros) => (App) => App.mutate('price', euros),
  'an object schema': (euros) => {
    const schema = z.object({ price: euros, note: z.string().optional() })
    return (App) => App.receive(schema)
  },
}

describe.each(Object.entries(FORMS))('with %s', (_, declare) => {
  test.each(
    Object.entries({
      'a step': (chain, Step) => chain.then(Step),
      'a class in a class': (chain, Step) => chain.then(organize((inner) => inner.then(Step))),
      'an isolate': (chain, Step) => chain.isolate(Step, { receive: ['price'] }),
      'two isolates that rename it': (chain, Step) =>
        chain.isolate(
          organize((inner) => inner.isolate(Step, { receive: { price: 'cost' } })),
          { receive: { cost: 'price' } },
        ),
      'a loop': (chain, Step) => chain.then(organize((inner) => inner.then((c) => (c.ids = [1])).each('ids', Step))),
      'an arm': (chain, Step) => chain.parallel([Step, () => {}]),
      'a retry': (chain, Step) => chain.then(Step, { retry: 2 }),
      'a background step': (chain, Step) => chain.async(Step),
      'a step after many writes': (chain, Step) =>
        chain.then(interactor(Interactor, (c) => Object.assign(c, { ...Array(40).fill(0) }))).then(Step),
    }),
  )('%s gets what the class parsed', async (_, build) => {
    const { parsed, seen, Base, Step } = shop(declare)
    await organize((chain) => build(chain, Step), Base).perform({ price: 5 })
    await eventually(() => ({ parsed, seen })).toEqual({ parsed: [5], seen: [500] })
  })

  test('a value that a step wrote is parsed, even if it is equal to the one that was', async () => {
    const { seen, Base, Step } = shop(declare)
    const Write = interactor(Interactor.mutate('price'), (c) => (c.price = 500))
    await organize((chain) => chain.then(Write).then(Step), Base).perform({ price: 5 })
    expect(seen).toEqual([50_000])
  })

  test('another schema object parses what it is given', async () => {
    const { seen, Step } = shop(declare)
    await organize((chain) => chain.then(Step), shop(declare).Base).perform({ price: 5 })
    expect(seen).toEqual([50_000])
  })

  test('two steps side by side, two arms and two stages each get 500', async () => {
    const { seen, Step } = shop(declare)
    await organize((chain) => chain.then(Step).parallel([Step, Step])).perform({ price: 5 })
    await createDispatcher({ actions: { pay: { pre: Step, handler: Step } } })('pay', { price: 5 })
    expect(seen).toEqual([500, 500, 500, 500, 500])
  })

  describe.each(['waits', 'steps'])("in a stored run with save: '%s'", (save) => {
    test.each(['the root', 'a nested class'])('what %s parsed is known after a wait', async (owner) => {
      const { App } = mortal(save)
      const { parsed, seen, Base, Step } = shop(declare, App)
      const Waits = organize((chain) => chain.waitFor('one').waitFor('two').then(Step), Base)
      const Flow = owner === 'the root' ? Waits : organize((chain) => chain.then(Waits), App)
      await start(Flow, { price: 5 })
      await Flow.resume('a', 'one')
      const { status } = await Flow.resume('a', 'two')
      expect({ status, parsed: new Set(parsed), seen }).toEqual({
        status: 'success',
        parsed: new Set([5]),
        seen: [500],
      })
    })

    test('a crash does not make it parse its output', async () => {
      const { App, note, crashAt } = mortal(save)
      const { seen, Base, Step } = shop(declare, App)
      const Flow = organize((chain) => chain.then(note('dies')).then(Step).waitFor('go'), Base)
      await crashAt('dies', () => start(Flow, { price: 5 }))
      await start(Flow, { price: 5 })
      expect(seen).toEqual([500])
    })

    test('a value that was written before a wait is parsed after it', async () => {
      const { seen, Base, Step } = shop(declare, mortal(save).App)
      const Write = interactor(Interactor.mutate('price'), (c) => (c.price = 500))
      const Flow = organize((chain) => chain.then(Write).waitFor('go').then(Step), Base)
      await start(Flow, { price: 5 })
      await Flow.resume('a', 'go')
      expect(seen).toEqual([50_000])
    })
  })

  test('a job gets what its run parsed', async () => {
    const { App, worker } = world()
    const { seen, Base, Step } = shop(declare, App)
    const Flow = organize((chain) => chain.async(Step, { durable: true }), Base)
    await start(Flow, { price: 5 })
    worker(Flow)
    await eventually(() => seen).toEqual([500])
  })

  test('a deployment may rename the class that parsed it', async () => {
    const { App } = world()
    const { seen, Base, Step } = shop(declare, App)
    const flowWith = (name) => {
      const Waits = organize((chain) => chain.waitFor('go').then(Step), Base)
      Object.defineProperty(Waits, 'name', { value: name })
      return organize((chain) => chain.then(Waits, { name: 'pay' }), App)
    }
    await start(flowWith('Pay'), { price: 5 })
    await flowWith('Charge').resume('a', 'go')
    expect(seen).toEqual([500])
  })
})

const Euros = z.number().transform((price) => price * 100)
const priceIn = (Base) => interactor(Base, (c) => c.price)

test('a default is parsed once', async () => {
  const Base = Interactor.receive('price', Euros, { default: 5 })
  expect((await organize((chain) => chain.then(priceIn(Base)), Base).perform()).value).toBe(500)
})

test('what a signal brings is parsed once', async () => {
  const Step = priceIn(Interactor.receive('price', Euros))
  const Flow = world().flow((chain) =>
    chain
      .waitFor('bid', { provide: { price: Euros } })
      .waitFor('go')
      .then(Step),
  )
  await start(Flow)
  await Flow.resume('a', 'bid', { price: 5 })
  expect((await Flow.resume('a', 'go')).value).toBe(500)
})

test('what an isolate hands back is known to be parsed', async () => {
  const Step = priceIn(Interactor.mutate('price', Euros))
  const maps = { receive: { price: 'cost' }, provide: { price: 'cost' } }
  const Flow = organize((chain) => chain.isolate(Step, maps).isolate(Step, maps))
  expect((await Flow.perform({ cost: 5 })).context).toEqual({ cost: 500 })
})

test('a cache tells a parsed value from an equal one that is not, and hands back what its step parsed', async () => {
  const Step = priceIn(Interactor.mutate('price', Euros))
  const Cached = organize((chain) => chain.then(Step, { cache: { ttl: '1m' } }).then(Step))
  const Parsing = organize((chain) => chain.then(Cached), Interactor.receive('price', Euros))
  const calls = { miss: [Cached, 5], hit: [Cached, 5], parsed: [Parsing, 5], unparsed: [Cached, 500] }
  const prices = {}
  for (const [name, [Flow, price]] of Object.entries(calls)) prices[name] = (await Flow.perform({ price })).value
  expect(prices).toEqual({ miss: 500, hit: 500, parsed: 500, unparsed: 50_000 })
})

test('on success, a mutate key is checked only if it was written', () => {
  const Base = Interactor.mutate('n', z.string().transform(Number))
  expect(interactor(Base).performSync({ n: '1' }).context).toEqual({ n: 1 })
  expect(() => interactor(Base, (c) => (c.n = 1)).performSync({ n: '1' })).toThrow(ContractError)
})

test('a schema in between ends that only if it changes the value', async () => {
  const Base = Interactor.receive('price', z.object({ amount: Euros }))
  const through = async (schema) => {
    const Between = organize((chain) => chain.then(priceIn(Base)), Interactor.receive('price', schema))
    return (await organize((chain) => chain.then(Between), Base).perform({ price: { amount: 5 } })).value
  }
  expect({
    checked: await through(z.object({ amount: z.int() })),
    backToEuros: await through(z.object({ amount: z.int().transform((cents) => cents / 100) })),
  }).toEqual({ checked: { amount: 500 }, backToEuros: { amount: 500 } })
})

test('what may have changed in place is checked again', () => {
  const Small = Interactor.mutate('box', z.object({ bytes: z.instanceof(Uint8Array).refine(([first]) => first < 9) }))
  const fill = interactor(Small, (c) => c.box.bytes.fill(9))
  expect(() => fill.performSync({ box: { bytes: new Uint8Array(1) } })).toThrow(ContractError)
  const Push = interactor(Interactor.mutate('list', undefined, { raw: true }), (c) => c.list.push('x'))
  const Numbers = organize((chain) => chain.then(Push), Interactor.mutate('list', z.array(z.number())))
  expect(() => Numbers.performSync({ list: [] })).toThrow(ContractError)
})

describe.each(['a plain call', 'a stored run'])(
  'in %s, when a step has written one key of an object schema',
  (kind) => {
    const run = async (limit) => {
      let ids = 0
      const schema = z
        .object({
          price: z.string().transform((text) => text * 100),
          limit: Euros,
          id: z.number().default(() => ++ids),
        })
        .refine((order) => order.price <= order.limit, 'is over the limit')
      const Base = world().App.receive(schema, { onViolation: 'fail' })
      const Write = interactor(Interactor.mutate('limit'), (c) => (c.limit = limit))
      const Step = interactor(Base, (c) => ({ ...c }))
      const isStored = kind === 'a stored run'
      const Flow = organize((chain) => (isStored ? chain.waitFor('go') : chain).then(Write).then(Step), Base)
      const result = await start(Flow, { price: '5', limit: 9 })
      return isStored ? Flow.resume('a', 'go') : result
    }

    test('that key is parsed, and the others stay', async () => {
      expect((await run(7)).value).toEqual({ price: 500, limit: 700, id: 1 })
    })

    test('its rules across keys run again', async () => {
      expect((await run(4)).errors.fullMessages).toEqual(['is over the limit'])
    })
  },
)

test('an object schema checks keys that an isolate has swapped or left out', async () => {
  const schema = z.object({ from: Euros, to: Euros }).refine(({ from, to }) => from < to, 'is out of order')
  const Base = Interactor.receive(schema, { onViolation: 'fail' })
  const errorsWith = async (receive) => {
    const Flow = organize((chain) => chain.isolate(interactor(Base), { receive }), Base)
    return Object.keys((await Flow.perform({ from: 1, to: 2 })).errors.toJSON())
  }
  expect({ swapped: await errorsWith({ from: 'to', to: 'from' }), leftOut: await errorsWith(['from']) }).toEqual({
    swapped: ['base'],
    leftOut: ['to'],
  })
})
