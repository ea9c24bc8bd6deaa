import { expect, test } from 'vitest'
import { memoryStore, startWorker } from '../../src/durable/index.js'
import { Interactor, type } from '../../src/index.js'
import { caught, interactor, journal, organize } from '../support/helpers.js'

const Query = interactor(Interactor.dependsOn({ db: type() }), (_, flow) => flow.env.db)

test('a service that is missing anywhere in the chain is refused before the first step', async () => {
  const { log, note } = journal()
  const Outer = organize((chain) => chain.then(note('first')).failure(organize((inner) => inner.parallel([Query]))))
  for (const env of [undefined, {}, { db: undefined }]) {
    expect(await caught(Outer.perform({}, { env }))).toMatchObject({
      code: 'missing_service',
      message: expect.stringContaining('`db`'),
    })
    expect(() => Outer.performSync({}, { env })).toThrow('Subject depends on')
  }
  expect(log).toEqual([])
})

test('the call, the class or a class around it may give it, but not one beside it', () => {
  const Giving = Interactor.configure({ env: { db: 'own' } })
  const Around = organize((chain) => chain.then(Query), Giving)
  expect([
    Query.performSync({}, { env: { db: 'call' } }).value,
    organize((chain) => chain.then(Around)).performSync().value,
  ]).toEqual(['call', 'own'])
  expect(() => organize((chain) => chain.then(Around).then(Query)).performSync()).toThrow('`db`')
})

test('a start, a resume, a cancel and a worker check too, and leave the run as it was', async () => {
  const Stored = organize((chain) => chain.waitFor('go').then(Query), Interactor.configure({ store: memoryStore() }))
  const env = { db: 1 }
  expect([(await caught(Stored.perform({}, { uid: 'a' }))).code, await Stored.findRun('a')]).toEqual([
    'missing_service',
    undefined,
  ])
  await Stored.perform({}, { uid: 'a', env })
  for (const call of [
    () => Stored.resume('a', 'go'),
    () => Stored.cancelRun('a'),
    () => startWorker({ flows: [Stored] }),
  ])
    expect((await caught(call)).code).toBe('missing_service')
  expect((await Stored.resume('a', 'go', {}, { env })).value).toBe(1)
})

test('a value in the place of a type is refused', () => {
  expect(() => Interactor.dependsOn({ db: {} })).toThrow('configure({ env })')
})

test('a constructor that needs arguments is refused with advice, and one with an optional parameter is not', () => {
  const taking = (Base, use) =>
    class extends interactor(Base) {
      constructor(db) {
        super()
        this.db = use(db)
      }
    }
  const keep = (db) => db
  expect(() => class extends taking(Interactor.configure({ strict: true }), keep) {}.performSync()).toThrow(
    '.dependsOn(',
  )
  expect(() => taking(Interactor, (db) => db.pool).performSync()).toThrow('.dependsOn(')
  expect(taking(Interactor, keep).performSync().success).toBe(true)
})

test('an `undefined` in the env of a call does not take the place of a configured service', async () => {
  const Live = interactor(Interactor.dependsOn({ db: type() }).configure({ env: { db: 'pool' } }))
  expect((await caught(Live.perform({}, { env: { db: undefined } }))).code).toBe('missing_service')
})
