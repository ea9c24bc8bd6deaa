import { expect, test } from 'vitest'
import { node } from './tools.js'

test.each(['postgres', 'redis'])(
  'with the queue on %s, every run ends and the books balance through kills, a pause, a restart and an emptied queue',
  async (queue) => {
    const code = `
      import { soak } from './test/soak/soak.js'
      console.log(JSON.stringify(await soak({ flows: 96, rounds: 1, seed: 7, queue: '${queue}' })))`
    const counts = JSON.parse(await node(['--input-type=module', '--eval', code], { timeout: 400_000 }))
    expect(counts).toMatchObject({ kills: 2, pauses: 1, restarts: 1, emptyings: 1 })
    expect(counts.late).toBeGreaterThan(96)
    const seen = ['runs: success', 'runs: failure', 'runs: cancelled', 'charges: kept', 'charges: refunded']
    for (const event of [...seen, 'charges: in rollbackErrors', 'planned deaths'])
      expect(counts[event], event).toBeGreaterThan(0)
  },
  420_000,
)
