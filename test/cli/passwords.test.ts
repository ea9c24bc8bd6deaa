import { expect, test } from 'vitest'
import { withoutPasswords } from '../../src/cli/passwords.js'
import { runCommand } from '../../src/cli/program.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { caught, throwing } from '../support/helpers.js'
import { freePort } from '../support/servers.js'
import { scratchFile, world } from '../support/stores.js'

const UIDS = ['https://social.example:8443/@ada', 'reset?password=1']
const URL_WITH_PASSWORD = 'postgres://app:hunter2@db.example/shop'

function onFile() {
  const path = scratchFile()
  const runs = async (...argv) => (await runCommand(['runs', ...argv, '--store', path])).text
  return { ...world(undefined, sqliteStore(path)), runs }
}

test.each(UIDS)('the uid %s is printed as it is', async (uid) => {
  const { flow, runs } = onFile()
  await flow((chain) => chain.waitFor('go')).perform({}, { uid })
  for (const text of [await runs('list'), await runs('show', uid)]) expect(text).toContain(uid)
  expect(JSON.parse(await runs('list', '--json'))).toMatchObject([{ uid }])
  expect(JSON.parse(await runs('show', uid, '--json'))).toMatchObject({ uid })
})

test('a password in a stored exception or rollback error is masked', async () => {
  const { flow, runs } = onFile()
  const refuse = throwing(new Error(`no route to ${URL_WITH_PASSWORD}`))
  const Flow = flow((chain) =>
    chain
      .then(() => {}, { rollback: refuse })
      .checkpoint()
      .then(refuse),
  )
  await caught(Flow.perform({}, { uid: 'a' }))
  for (const text of [await runs('show', 'a'), await runs('show', 'a', '--json'), await runs('list', '--json')]) {
    expect(text).not.toContain('hunter2')
    expect(text.match(/app:\*\*\*@db/g)).toHaveLength(2)
  }
})

test('a password in an error of the argument parser or of a driver is masked', async () => {
  const down = `postgres://app:hunter2@127.0.0.1:${await freePort()}/shop`
  for (const flags of [[`--store:${down}`], ['--store', down], ['--store', down.replace('postgres', 'pg')]]) {
    const { code, text } = await runCommand(['runs', 'list', ...flags])
    expect([code > 0, text.includes('hunter2')]).toEqual([true, false])
  }
})

test.each([
  [URL_WITH_PASSWORD, 'postgres://app:***@db.example/shop'],
  ['redis://:a/b@c@cache:6379', 'redis://:***@cache:6379'],
  ['host=db password=hunter2 user=app', 'host=db password=*** user=app'],
  ['host=db password = hunter2 user=app', 'host=db password = *** user=app'],
  ["host=db password='hunter 2' user=app", 'host=db password=*** user=app'],
  ['host=db password="hunter 2" user=app', 'host=db password=*** user=app'],
  ['postgres://db/shop?password=hunter2&ssl=1', 'postgres://db/shop?password=***&ssl=1'],
  ['postgres://app@db:5432/shop', 'postgres://app@db:5432/shop'],
])('%s is shown as %s', (message, shown) => {
  expect(withoutPasswords(message)).toBe(shown)
})
