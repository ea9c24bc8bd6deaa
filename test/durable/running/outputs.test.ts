import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { memoryStore, startWorker } from '../../../src/durable/index.js'
import { Interactor } from '../../../src/index.js'
import { caught, interactor, organize } from '../../support/helpers.js'

const User = z.object({ id: z.number() })
const write = (context) => (context.user = { id: 1, hash: 'secret' })
const stripped = { user: { id: 1 } }

const stored = (settings) => {
  const store = memoryStore()
  return { store, App: Interactor.configure({ store, onError() {}, ...settings }) }
}

describe.each(['waits', 'steps'])("with save: '%s'", (save) => {
  test.each([
    ['sync', User],
    ['async', User.refine(async () => true)],
  ])('every way to a stored result has the output of a %s schema', async (_, schema) => {
    const { App } = stored({ save })
    const deploy = () => organize((chain) => chain.then(write).waitFor('go'), App.provide('user', schema))
    const waiting = await deploy().perform({}, { uid: 'u' })
    expect(waiting.output).toBeUndefined()
    expect(waiting.toPlain()).toEqual({ success: false, status: 'waiting', errors: {}, uid: 'u', waitingFor: ['go'] })
    expect({
      resumed: (await deploy().resume('u', 'go')).output,
      late: (await deploy().resume('u', 'go')).output,
      found: (await deploy().findRun('u')).output,
      listed: (await deploy().listRuns()).runs[0].output,
      repeated: (await deploy().perform({}, { uid: 'u' })).output,
    }).toEqual({ resumed: stripped, late: stripped, found: stripped, listed: stripped, repeated: stripped })
  })

  test.each(['provide', 'mutate'])('a value is transformed once, with an inner %s of that schema', async (mode) => {
    const { App } = stored({ save })
    const deploy = () => {
      const Cents = z.number().transform(async (euros) => euros * 100)
      const Inner = interactor(App[mode]('price', Cents), (context) => {
        if (mode === 'provide') context.price = 5
      })
      const build = (chain) =>
        chain
          .then((context) => (context.price = 5))
          .then(Inner)
          .waitFor('go')
      return organize(build, App.provide('price', Cents))
    }
    const { uid } = await deploy().perform()
    expect((await deploy().resume(uid, 'go')).output).toEqual({ price: 500 })
    expect((await deploy().findRun(uid)).output).toEqual({ price: 500 })
  })

  test('codes are stored, and issues are not', async () => {
    const { App, store } = stored({ save })
    const Short = interactor(App.receive('name', z.string().min(3), { onViolation: 'fail' }))
    const Flow = organize((chain) => chain.waitFor('go').then(Short), App)
    const { uid } = await Flow.perform({ name: 'x' })
    expect((await Flow.resume(uid, 'go')).errors.details).toMatchObject([{ code: 'too_small', issue: { minimum: 3 } }])
    expect((await Flow.findRun(uid)).errors.details).toMatchObject([{ code: 'too_small', issue: undefined }])
    expect(JSON.stringify(await store['~keeper'].storage.backend.read(uid))).not.toContain('minimum')
  })
})

test("a job's codes reach its run", async () => {
  const { App } = stored()
  const Job = interactor(App, (context) => context.errors.add('email', 'is taken', { code: 'taken' }))
  const Flow = organize((chain) => chain.async(Job, { durable: true, continueFrom: 'done' }).waitFor('done'), App)
  const worker = startWorker({ flows: [Flow], pollInterval: 5, onError() {} })
  const { uid } = await Flow.perform()
  await expect.poll(async () => (await Flow.findRun(uid)).errors.details).toMatchObject([{ code: 'taken' }])
  await worker.stop()
})

test('the code of a refusal that was stored with the params reaches the worker', async () => {
  const { App } = stored()
  const Flow = organize(
    (chain) => chain.waitFor('go'),
    App.receive(z.strictObject({ n: z.number() }), { onViolation: 'fail' }),
  )
  const { uid } = await Flow.performLater({ n: 1, stray: 2 })
  const worker = startWorker({ flows: [Flow], pollInterval: 5 })
  const { errors } = await Flow.findRun(uid, { wait: '20s' })
  await worker.stop()
  expect(errors.details).toMatchObject([{ code: 'unrecognized_keys', issue: undefined }])
})

test("a run is read by today's schema, and one that it refuses is still found", async () => {
  const { App } = stored({ save: 'steps' })
  const deploy = (schema) => organize((chain) => chain.then(write), App.provide('user', schema))
  const { uid } = await deploy(z.any()).perform()
  expect((await deploy(User).findRun(uid)).output).toEqual(stripped)
  const refused = await deploy(User.refine(async () => false)).findRun(uid)
  expect((await caught(() => refused.output)).code).toBe('contract_broken')
})

test('an output that could not be stored is an error to read, and not a missing key', async () => {
  const { App } = stored({ save: 'steps' })
  const model = new (class Model {})()
  const Flow = organize(
    (chain) => chain.then((context) => (context.model = model)),
    App.provide('model', undefined, { optional: true }),
  )
  const { uid, output } = await Flow.perform()
  expect(output.model).toBe(model)
  const found = await Flow.findRun(uid)
  expect((await caught(() => found.output)).code).toBe('unknown_output')
})

test('a required output that was never written is left out, as it is for the call', async () => {
  const Flow = organize((chain) => chain.then(() => {}), stored({ save: 'steps' }).App.provide('note'))
  const { uid, output } = await Flow.perform()
  expect({ called: output, found: (await Flow.findRun(uid)).output }).toEqual({ called: {}, found: {} })
})
