import { expect, test } from 'vitest'
import { Quarantine } from '../../../src/durable/worker/quarantine.js'
import { Claim, WorkerSlots } from '../../../src/durable/worker/slots.js'
import { gate, pause } from '../../support/helpers.js'
import { eventually } from '../../support/stores.js'

function ward(patience) {
  const quarantine = new Quarantine(patience)
  const slots = new WorkerSlots(10)
  const log = []
  const admit = async (name) => {
    const { opened, open } = gate()
    const claim = new Claim(slots, { uid: name, flow: 'Flow', revision: 0 }, () => {})
    await claim.take()
    const done = quarantine.admit(name.startsWith('suspect'), claim, async () => log.push(name) && opened)
    await pause(5)
    return () => Promise.all([open(), done, pause(5)])
  }
  return { quarantine, log, admit }
}

test('a suspect runs with nothing beside it', async () => {
  const { log, admit } = ward(60_000)
  const ends = []
  for (const name of ['before', 'suspect', 'after']) ends.push(await admit(name))
  for (const [index, end] of ends.entries()) {
    expect(log).toEqual(['before', 'suspect', 'after'].slice(0, index + 1))
    await end()
  }
})

test('long work and a suspect hold each other up only for a while, but two suspects never meet', async () => {
  const { log, admit } = ward(20)
  for (const name of ['long', 'suspect 1', 'suspect 2', 'after']) await admit(name)
  await eventually(() => log.toSorted()).toEqual(['after', 'long', 'suspect 1'])
})

test('what waits for its turn does not start once the worker stops', async () => {
  const { quarantine, log, admit } = ward(60_000)
  const ends = [await admit('suspect 1'), await admit('suspect 2'), await admit('other')]
  quarantine.close()
  await Promise.all(ends.map((end) => end()))
  expect(log).toEqual(['suspect 1'])
})
