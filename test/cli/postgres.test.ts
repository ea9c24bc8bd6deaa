import { existsSync } from 'node:fs'
import { expect, test } from 'vitest'
import { runCommand } from '../../src/cli/program.js'
import { newDatabase } from '../support/postgres.js'
import { freePort, PASSWORD } from '../support/servers.js'
import { scratchFile } from '../support/stores.js'

const list = (store) => runCommand(['runs', 'list', '--store', store])

test('a store that is not there exits with 1, makes nothing, and shows no password', async () => {
  const path = scratchFile()
  const down = `postgres://postgres:${PASSWORD}@127.0.0.1:${await freePort()}/x`
  const sources = [
    path,
    await newDatabase(),
    down,
    down.replace('postgres:', 'postgers:'),
    down.replace('/x', 'x/%'),
    `host=x password=${PASSWORD}`,
  ]
  for (const source of sources)
    expect(await list(source)).toEqual({
      code: 1,
      text: expect.not.stringContaining(PASSWORD),
    })
  expect(existsSync(path)).toBe(false)
  expect((await list(sources[1])).text).toContain('no ni-flow tables')
})
