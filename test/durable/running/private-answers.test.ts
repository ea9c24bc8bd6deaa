import { expect, test } from 'vitest'
import { memoryStore, startWorker } from '../../../src/durable/index.js'
import { Interactor } from '../../../src/index.js'
import { interactor, organize } from '../../support/helpers.js'

const Rotate = interactor(Interactor, (context) => Object.assign(context, { password: 'rotated', note: 'done' }))
const start = (chain) => chain.async([Rotate], { continueFrom: 'done' })
const Start = organize(start)
const Save = organize((chain) => chain.checkpoint())
const Wait = organize((chain) => chain.waitFor('done'))
const StartAndWait = organize((chain) =>
  start(chain)
    .waitFor('done')
    .then((c) => c.password, { as: 'seen' }),
)
const params = { password: 'secret' }

test.each([
  ['a param, and a wait outside its step', (chain) => chain.then(Start, { params }).waitFor('done'), { note: 'done' }],
  [
    'a param, after many saves',
    (chain) => chain.then(Start, { params }).repeat(Save, { times: 200 }).waitFor('done'),
    { note: 'done' },
  ],
  ['a param from a function', (chain) => chain.then(Start, { params: () => params }).waitFor('done'), { note: 'done' }],
  ['a param of an isolate', (chain) => chain.isolate(Start, { params }).waitFor('done'), { note: 'done' }],
  [
    'a param, and a wait in another step with params',
    (chain) => chain.then(Start, { params }).then(Wait, { params: { other: 1 } }),
    { note: 'done' },
  ],
  [
    'a param, and a wait in its step',
    (chain) => chain.then(StartAndWait, { params }),
    { note: 'done', seen: 'rotated' },
  ],
  [
    'an isolated item, and a wait after the loop',
    (chain) => chain.each(() => [1], Start, { isolated: true }).waitFor('done'),
    {},
  ],
  [
    'an isolated item, and a wait in it',
    (chain) => chain.each(() => [1, 2], StartAndWait, { isolated: true, collect: { seen: 'all' } }),
    { all: ['rotated', 'rotated'] },
  ],
])("a job's answer keeps private keys inside: %s", async (_, build, added) => {
  const Flow = organize(build, Interactor.configure({ store: memoryStore() }))
  const worker = startWorker({ flows: [Flow], pollInterval: 5 })
  try {
    const { uid } = await Flow.perform({ password: 'own' })
    await expect.poll(async () => (await Flow.findRun(uid)).status, { timeout: 10_000 }).toBe('success')
    expect((await Flow.findRun(uid)).context).toEqual({ password: 'own', ...added })
  } finally {
    await worker.stop()
  }
})
