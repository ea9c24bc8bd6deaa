import { describe, expect, test } from 'vitest'
import { caught, gate, journal, organize, pause } from '../../support/helpers.js'
import { mortal, start } from '../../support/mortal.js'
import { eventually, world } from '../../support/stores.js'
import { eachDeployment, flakyBank } from './deployments.js'

const attention = async (Flow) => (await Flow.listRuns({ attention: true })).runs.map(({ uid }) => uid)
const charging = (bank) => organize((chain) => chain.then(bank.charge, { rollback: bank.refund }))
const isAllSame = (calls) => new Set(calls.map(String)).size === 1

describe.each(eachDeployment())('on %s', (_, setUp) => {
  test('a failed rollback runs again with its key and its context, until it is done', async () => {
    const { flow, backend } = setUp()
    const bank = flakyBank()
    const { log, note } = journal()
    const Flow = flow((chain) =>
      chain
        .then(note('hold'), { rollback: note('release') })
        .then(charging(bank))
        .waitFor('go')
        .fail('Sold out'),
    )
    await start(Flow, { padding: 'x'.repeat(3000) })
    await Flow.resume('a', 'go')
    expect((await Flow.retryRun('a')).rollbackErrors).toHaveLength(1)
    expect([await attention(Flow), await backend.prune({ age: 0 })]).toEqual([['a'], 0])

    bank.isDown = false
    const { status, rollbackErrors, errors, context } = await Flow.retryRun('a')
    expect([status, rollbackErrors, errors.fullMessages]).toEqual(['failure', [], ['Sold out']])
    expect(context.receipt).toBe(bank.of('charge')[0][0])
    await Flow.retryRun('a')
    expect([bank.of('refund').length, isAllSame(bank.of('refund')), log]).toEqual([3, true, ['hold', 'release']])
    expect(bank.of('refund')[0][1]).toBe(context.receipt)
    await pause(5)
    expect([await attention(Flow), await backend.prune({ age: 0 })]).toEqual([[], 1])
  })

  test("a job's failed rollback runs again", async () => {
    const { flow, worker } = setUp()
    const bank = flakyBank()
    const Flow = flow((chain) => chain.async(charging(bank), { continueFrom: 'paid' }).waitFor('paid').fail())
    await start(Flow)
    worker(Flow)
    await eventually(async () => (await Flow.findRun('a')).status).toBe('failure')
    expect((await Flow.retryRun('a')).rollbackErrors).toHaveLength(1)
    bank.isDown = false
    expect((await Flow.retryRun('a')).rollbackErrors).toEqual([])
    expect([bank.of('refund').length, isAllSame(bank.of('refund')), await attention(Flow)]).toEqual([3, true, []])
  })

  test('a stuck run goes on once its code is mended', async () => {
    const { flow } = setUp()
    let value = () => {}
    const Flow = flow((chain) => chain.then(() => value, { as: 'value' }).waitFor('go'))
    await caught(start(Flow))
    expect((await caught(Flow.retryRun('a'))).code).toBe('unserialisable')
    value = 1
    expect(await Flow.retryRun('a')).toMatchObject({ status: 'waiting', stuck: undefined })
    expect(await attention(Flow)).toEqual([])
  })

  test('a restart begins from the params, with new keys for its steps and its jobs', async () => {
    const { flow, worker } = setUp()
    const keys = []
    const noteKey = (context, { idempotencyKey }) => {
      keys.push(idempotencyKey)
      context.log.push(keys.length)
    }
    const Flow = flow((chain) =>
      chain
        .then(noteKey)
        .async(noteKey, { continueFrom: 'done' })
        .waitFor('done')
        .then((_, flow) => keys.length < 6 && flow.fail('Not yet')),
    )
    worker(Flow)
    const ended = (status) => eventually(async () => (await Flow.findRun('a')).status).toBe(status)
    await start(Flow, { log: [] })
    for (const status of ['failure', 'success']) {
      await ended('failure')
      // The job that answered the wait ends its own row a moment after the run, and until then a restart is refused.
      await eventually(async () => (await Flow.retryRun('a', { restart: true })).errors.isEmpty).toBe(true)
      await ended(status)
    }
    expect([new Set(keys).size, (await Flow.findRun('a')).context.log]).toEqual([6, [5, 6]])
  })

  test('of many calls at once, one runs the rollback, and one restarts', async () => {
    const { flow } = setUp()
    const bank = flakyBank()
    const Flow = flow((chain) => chain.then(charging(bank)).waitFor('go'))
    await start(Flow)
    await Flow.cancelRun('a')
    bank.isDown = false
    await Promise.all([1, 2, 3].map(() => Flow.retryRun('a')))
    await Promise.allSettled([1, 2, 3].map(() => Flow.retryRun('a', { restart: true })))
    expect(bank.calls.map(([kind]) => kind)).toEqual(['charge', 'refund', 'refund', 'charge'])
  })
})

test('it changes nothing in a run that has nothing unfinished', async () => {
  const { flow, backend, clock } = world()
  const Flow = flow((chain) => chain.sleep(1).fail())
  await start(Flow)
  await clock.advance(5)
  const before = await backend.read('a')
  expect([(await Flow.retryRun('a')).status, await backend.read('a')]).toEqual(['waiting', before])
  expect((await caught(Flow.retryRun('none'))).code).toBe('unknown_run')
})

test.each(['waits', 'steps'])("a waiting run's failed rollback runs again, and it goes on (save: %s)", async (save) => {
  const { App, flow, backend } = world()
  const bank = flakyBank()
  const refund = async (context, handle) => {
    bank.refund(context, handle)
    expect((await Flow.resume('a', 'go')).delivery).toBe('queued')
  }
  const Card = organize((chain) => chain.then(bank.charge, { rollback: refund }).fail())
  const Flow = flow((chain) => chain.then(Card, { recover: true }).waitFor('go'), App.configure({ save }))
  expect((await start(Flow)).rollbackErrors).toHaveLength(1)
  expect((await Flow.retryRun('a')).rollbackErrors).toHaveLength(1)
  expect((await backend.read('a')).wakeAt).toBeNull()
  bank.isDown = false
  expect(await Flow.retryRun('a')).toMatchObject({ status: 'success', rollbackErrors: [] })
  expect([(await Flow.findRun('a')).rollbackErrors, bank.of('charge').length, await attention(Flow)]).toEqual([
    [],
    1,
    [],
  ])
})

test('a job that a repeated rollback makes is stored and run', async () => {
  const { flow, worker } = world()
  const bank = flakyBank()
  const { log, note } = journal()
  const Refund = organize((chain) => chain.then(bank.refund).async(note('mail'), { durable: true }))
  const Flow = flow((chain) => chain.then(bank.charge, { rollback: Refund }).fail())
  await start(Flow)
  bank.isDown = false
  await Flow.retryRun('a')
  worker(Flow)
  await eventually(() => log).toEqual(['mail'])
})

test('a rollback whose process dies in the retry stays listed, and a worker frees the row', async () => {
  const { flow, note, undo, crashAt, keys, worker, backend } = mortal('steps', { lease: 50 })
  let isDown = true
  const Flow = flow((chain) =>
    chain
      .then(
        note('A'),
        undo('A', () => isDown && Promise.reject(new Error('down'))),
      )
      .fail(),
  )
  await start(Flow)
  await crashAt('undo A', () => Flow.retryRun('a').catch(() => {}))
  const { revision, mailbox, wakeAt } = await backend.read('a')
  await backend.update('a', revision, {
    status: 'failure',
    mailbox: mailbox.replace(/"token":\d+/, '"token":9'),
    wakeAt,
    lease: 1,
  })
  await pause(5)
  worker(Flow)
  await eventually(() => backend.due(['Organizer'], 0, 9)).toEqual([])
  expect(await Flow.findRun('a')).toMatchObject({ status: 'failure', rollbackErrors: [{ message: 'down' }] })
  isDown = false
  expect([(await Flow.retryRun('a')).rollbackErrors, new Set(keys['undo A']).size]).toEqual([[], 1])
})

test('a restart is refused unless the run has failed or was cancelled, and owes no rollback', async () => {
  const { flow, worker } = world()
  const bank = flakyBank()
  const refusal = async (Flow, uid) => {
    const { code, message } = await caught(Flow.retryRun(uid, { restart: true }))
    expect(code).toBe('cannot_restart')
    return message
  }
  const Flow = flow((chain) => chain.then(charging(bank)).waitFor('go'))
  for (const uid of 'abc') await Flow.perform({}, { uid })
  await Flow.resume('b', 'go')
  await Flow.cancelRun('c')
  expect([await refusal(Flow, 'a'), await refusal(Flow, 'b'), await refusal(Flow, 'c')]).toEqual(
    [/status is 'waiting'/, /status is 'success'/, /a rollback has failed/].map((text) => expect.stringMatching(text)),
  )

  const [began, hold] = [gate(), gate()]
  const Busy = flow((chain) => chain.async(() => began.open() ?? hold.opened, { durable: true }).waitFor('go'))
  await Busy.perform({}, { uid: 'd' })
  worker(Busy)
  await began.opened
  await Busy.cancelRun('d')
  expect(await refusal(Busy, 'd')).toMatch(/still under way/)
  hold.open()
  await eventually(() => Busy.retryRun('d', { restart: true }).then(({ status }) => status, String)).toBe('waiting')
})

test('a step that was left in doubt stays listed after a restart', async () => {
  const { flow, note, undo, crashAt } = mortal('steps')
  const Flow = flow((chain) => chain.then(note('charge'), undo('charge')))
  await crashAt('charge', () => start(Flow))
  await Flow.cancelRun('a')
  for (const result of [await Flow.retryRun('a', { restart: true }), await Flow.findRun('a')])
    expect(result).toMatchObject({ status: 'success', inDoubt: ['Organizer > charge'] })
  expect(await attention(Flow)).toEqual(['a'])
})

test('the failed rollback of a job that went on to succeed runs again', async () => {
  const { flow, worker, statusOf } = world()
  const bank = flakyBank()
  const Card = organize((chain) => chain.then(charging(bank)).fail())
  const Job = organize((chain) => chain.then(Card, { recover: true }).then(() => {}, { rollback() {} }))
  const Flow = flow((chain) => chain.async(Job, { continueFrom: 'paid' }).waitFor('paid').waitFor('go'))
  await start(Flow)
  worker(Flow)
  await eventually(async () => (await Flow.findRun('a')).waitingFor).toEqual(['go'])
  await pause(20)
  await Flow.resume('a', 'go')
  await statusOf(Flow, 'a').toBe('success')
  bank.isDown = false
  await eventually(async () => (await Flow.retryRun('a')).rollbackErrors).toEqual([])
  expect([bank.of('refund').length, isAllSame(bank.of('refund'))]).toEqual([2, true])
})

test('a job that is rolled back after it has finished lists each failed rollback once', async () => {
  const { flow, worker, statusOf } = world()
  const bank = flakyBank()
  const Card = organize((chain) => chain.then(charging(bank)).fail())
  const Job = organize((chain) => chain.then(Card, { recover: true }).then(() => {}, { rollback() {} }))
  const Flow = flow((chain) => chain.async(Job, { continueFrom: 'paid' }).waitFor('paid').fail())
  await start(Flow)
  const only = worker(Flow)
  await statusOf(Flow, 'a').toBe('failure')
  await only.stop()
  expect((await Flow.findRun('a')).rollbackErrors).toHaveLength(1)
})

test('a run that is handed back with a failed rollback is listed for attention', async () => {
  const { flow, worker, clock } = world()
  const Card = organize((chain) => chain.then(charging(flakyBank())).then(() => Promise.reject(new Error('outage'))))
  const Flow = flow((chain) => chain.then(Card, { retry: { delay: '1h' } }))
  await Flow.performLater({}, { uid: 'a' })
  const first = worker(Flow)
  await clock.advance(0)
  await first.stop()
  expect(await attention(Flow)).toEqual(['a'])
})

test("a restart waits for a handler's job, whose failed rollback would have no run to be listed on", async () => {
  const { flow, worker, clock } = world()
  const bank = flakyBank()
  const Voucher = organize((chain) => chain.then(charging(bank)).fail())
  const Flow = flow((chain) => chain.fail().failure(organize((inner) => inner.async(Voucher, { durable: true }))))
  await start(Flow)
  expect((await caught(Flow.retryRun('a', { restart: true }))).message).toMatch(/a job is still under way/)
  worker(Flow)
  await clock.advance(0)
  expect(await attention(Flow)).toEqual(['a'])
})

test.each([
  ['retryRun', (Flow) => Flow.retryRun('a'), 'first'],
  ['the signal sent again', (Flow) => Flow.resume('a', 'go', { by: 'second' }), 'second'],
])('a run that got stuck after a signal goes on by %s, and uses that signal once', async (_, call, by) => {
  const { flow } = world()
  const bank = flakyBank()
  let value = () => {}
  const wait = { provide: { by: undefined } }
  const Flow = flow((chain) =>
    chain
      .waitFor('go', wait)
      .then(charging(bank))
      .then(() => value, { as: 'value' })
      .waitFor('go', wait),
  )
  await start(Flow)
  await caught(Flow.resume('a', 'go', { by: 'first' }))
  await caught(Flow.retryRun('a'))
  value = 1
  expect(await call(Flow)).toMatchObject({ status: 'waiting', stuck: undefined, context: { by, value: 1 } })
  expect([bank.of('refund'), isAllSame(bank.of('charge'))]).toEqual([[], true])
})
