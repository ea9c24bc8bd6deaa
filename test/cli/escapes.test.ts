import { writeFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { runCommand } from '../../src/cli/program.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { scratchFile, world } from '../support/stores.js'

const STEERING = ['\u001b', '\r', '\u007f', '\u0085', '\u009b', '\u2028', '\u202e', '\u2066']
const TEXT = `Zoë ${STEERING.join('x')} 😀`

const steeringIn = (text) => STEERING.filter((character) => text.includes(character))

async function storeWithFailure() {
  const file = scratchFile()
  const Flow = world(undefined, sqliteStore(file)).flow((chain) => chain.checkpoint().fail(TEXT))
  await Object.assign(Flow, { uniqueId: 'Zoë \u202e 😀' }).perform({}, { uid: 'a' })
  return file
}

test.each(['show a', 'show a --json', 'list', 'list --json'])('runs %s prints no control character', async (words) => {
  const { code, text } = await runCommand(['runs', ...words.split(' '), '--store', await storeWithFailure()])
  expect({ code, raw: steeringIn(text) }).toEqual({ code: 0, raw: [] })
  expect(text).toMatch(/Zoë .* 😀/)
})

test('the JSON still reads as the text that was stored', async () => {
  const { text } = await runCommand(['runs', 'show', 'a', '--json', '--store', await storeWithFailure()])
  expect(JSON.parse(text)).toMatchObject({ errors: [`base: ${TEXT}`] })
})

test('an error shows them as escapes', async () => {
  const { code, text } = await runCommand(['runs', 'list', '--store', scratchFile(TEXT)])
  expect({ code, raw: steeringIn(text) }).toEqual({ code: 1, raw: [] })
  expect(text).toContain('\\u009b')
})

test('so does one about a routes file', async () => {
  const file = scratchFile('routes')
  writeFileSync(file, 'GE\u009bT\u202e /posts')
  const { code, text } = await runCommand(['routes', file])
  expect({ code, raw: steeringIn(text) }).toEqual({ code: 1, raw: [] })
})
