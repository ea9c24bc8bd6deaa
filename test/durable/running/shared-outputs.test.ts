// `output` and parse notes, where an inner class shares a schema with the root.
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { memoryStore, startWorker } from '../../../src/durable/index.js'
import { Interactor } from '../../../src/index.js'
import { caught, interactor, organize } from '../../support/helpers.js'

const cents = () => z.number().transform((euros) => euros * 100)

const stored = (settings, options) => Interactor.configure({ store: memoryStore(options), onError() {}, ...settings })

describe.each(['waits', 'steps'])("with save: '%s'", (save) => {
  /** Runs on the first schema. Gives the output that the second reads of a run that had ended, and of one that it ends. */
  async function acrossDeployment(before, after, written, { mode = 'mutate', options, body, limits } = {}) {
    const App = stored({ save }, limits)
    const deploy = (schema) => {
      const Inner = interactor(Interactor[mode]('it', schema, options), body)
      const build = (chain) => chain.then(written, { as: 'it' }).then(Inner).waitFor('go')
      return organize(build, App.provide('it', schema))
    }
    for (const uid of ['ended', 'waiting']) await deploy(before).perform({}, { uid })
    await deploy(before).resume('ended', 'go')
    const read = (result) => {
      try {
        return result.output.it
      } catch (error) {
        return error.code
      }
    }
    return {
      found: read(await deploy(after).findRun('ended')),
      resumed: read(await deploy(after).resume('waiting', 'go')),
    }
  }
  const both = (output) => ({ found: output, resumed: output })
  const row = () => ({ amount: 5, hash: 'secret', id: 1 })
  const Wide = z.object({ amount: z.number(), hash: z.string() })
  const WideCents = z.object({ amount: cents(), hash: z.string() })
  const Renaming = (Base) => Base.transform(({ amount, ...rest }) => ({ total: amount, ...rest }))

  test.each(['receive', 'mutate'])('a field that a deployment removes is gone, with an inner %s', async (mode) => {
    expect(await acrossDeployment(Wide, Wide.omit({ hash: true }), row, { mode })).toEqual(both({ amount: 5 }))
  })

  test.each([
    ['removes a field beside a transform', WideCents, WideCents.omit({ hash: true }), { amount: 500 }],
    ['removes a field beside a rename', Renaming(Wide), Renaming(Wide.omit({ hash: true })), { total: 5 }],
    [
      'masks a field',
      WideCents,
      WideCents.extend({ hash: z.string().transform(() => '*') }),
      { amount: 500, hash: '*' },
    ],
    [
      'adds a default',
      WideCents,
      z.object({ amount: cents(), tag: z.string().default('a') }),
      { amount: 500, tag: 'a' },
    ],
    ['changes nothing', WideCents, WideCents.refine(async () => true), { amount: 500, hash: 'secret' }],
  ])('a deployment that %s', async (_, before, after, output) => {
    expect(await acrossDeployment(before, after, row)).toEqual(both(output))
  })

  test("a primitive goes by today's schema too", async () => {
    const masked = z.string().transform(() => '*')
    expect(await acrossDeployment(z.string().trim(), masked, () => ' token ')).toEqual(both('*'))
  })

  test('an id that the schema made stays the one that the steps saw', async () => {
    let ids = 0
    const WithId = z.object({ id: z.number().default(() => ++ids) })
    expect(await acrossDeployment(WithId, WithId, () => ({}))).toEqual({ found: { id: 1 }, resumed: { id: 2 } })
  })

  describe("if the schema's input is too large to keep", () => {
    const large = () => ({ ...row(), text: 'x'.repeat(5000) })
    const limits = { maxBytes: 50_000 }

    test('a removed field is gone', async () => {
      expect(await acrossDeployment(Wide, Wide.omit({ hash: true }), large, { limits })).toEqual(both({ amount: 5 }))
    })

    test('a transformed object is not known', async () => {
      const narrow = WideCents.omit({ hash: true })
      expect(await acrossDeployment(WideCents, narrow, large, { limits })).toEqual(both('unknown_output'))
    })
  })

  describe('a value that an inner class has changed in place', () => {
    const changing = (schema, change) =>
      acrossDeployment(schema, schema, row, { options: { raw: true }, body: ({ it }) => Object.assign(it, change) })

    test('loses an added field, and keeps a changed one', async () => {
      expect(await changing(Wide, { amount: 6, added: 'secret' })).toEqual(both({ amount: 6, hash: 'secret' }))
    })

    test('loses an added field, and is not transformed again', async () => {
      expect(await changing(WideCents, { added: 'secret' })).toEqual(both({ amount: 500, hash: 'secret' }))
    })

    test('is not known if a field of a schema that transforms was changed', async () => {
      expect(await changing(WideCents, { hash: 'new' })).toEqual(both('unknown_output'))
    })
  })

  test("a schema's input does not reach the store past the codec of its key", async () => {
    const codecs = [{ name: 'sealed', key: 'it', store: (text) => btoa(text), fetch: (text) => atob(text) }]
    const store = memoryStore({ codecs })
    const Token = z.string().trim()
    const build = (chain) =>
      chain
        .then((context) => {
          context.it = ' secret '
        })
        .then(interactor(Interactor.mutate('it', Token)))
        .waitFor('go')
    const Flow = organize(build, Interactor.configure({ store, save }).provide('it', Token))
    const { uid } = await Flow.perform()
    await Flow.resume(uid, 'go')
    expect((await Flow.findRun(uid)).output).toEqual({ it: 'secret' })
    expect(JSON.stringify(await store['~keeper'].storage.backend.read(uid))).not.toContain('secret')
  })

  test('a param that an inner class has parsed is no output after a wait', async () => {
    const Grant = z.object({ role: z.string().trim() })
    const Tidy = interactor(Interactor.mutate('grant', Grant))
    const build = (chain) => chain.waitFor('a').then(Tidy).waitFor('b')
    const Flow = organize(build, stored({ save }).provide('grant', Grant, { optional: true }))
    const { uid } = await Flow.perform({ grant: { role: ' admin ' } })
    await Flow.resume(uid, 'a')
    const { output, context } = await Flow.resume(uid, 'b')
    expect({ output, context }).toEqual({ output: {}, context: { grant: { role: 'admin' } } })
    expect((await Flow.findRun(uid)).output).toEqual({})
  })

  describe("a job's answer", () => {
    async function ended(Flow, params) {
      const worker = startWorker({ flows: [Flow], pollInterval: 5, onError() {} })
      const { uid } = await Flow.perform(params)
      await expect.poll(async () => (await Flow.findRun(uid)).status, { timeout: 20_000 }).toMatch(/success|failure/)
      await worker.stop()
      return Flow.findRun(uid)
    }
    const Cents = cents()
    const Quote = interactor(Interactor.provide('price'), (context) => (context.price = 5))
    const Check = interactor(Interactor.mutate('price', Cents))
    const Charge = interactor(Interactor.receive('price', Cents), ({ price }) => price)
    const flow = (steps, options, Last = Charge) =>
      organize(
        (chain) => chain.async(steps, { continueFrom: 'x' }).waitFor('x', options).then(Last),
        stored({ save }).provide('price', Cents),
      )

    test.each([
      ['has parsed it', [Quote, Check], {}],
      ['has parsed it, and the wait has the same schema', [Quote, Check], { provide: { price: Cents } }],
      ['has parsed it, and the wait only checks it', [Quote, Check], { provide: { price: z.number() } }],
      ['has not parsed it', [Quote], {}],
      ['has written it again', [Quote, Check, Quote], { provide: { price: Cents } }],
    ])('is transformed once if the job %s', async (_, steps, options) => {
      const { value, output } = await ended(flow(steps, options))
      expect({ value, output }).toEqual({ value: 500, output: { price: 500 } })
    })

    test('does not make an output of a param', async () => {
      const result = await ended(flow([Check], {}), { price: 5 })
      expect(result.value).toBe(500)
      expect((await caught(() => result.output)).code).toBe('contract_broken')
    })
  })
})
