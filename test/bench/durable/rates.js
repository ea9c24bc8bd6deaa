// Runs a second, 16 at a time, on one Postgres. Each subject has a process and a database of its own.
import { fork } from 'node:child_process'
import { startPostgres } from '../../support/servers.js'
import { median, reply } from '../turns.js'

/** Each subject is a module and one of its exports. DBOS comes last, as the measure of the others. */
const SUBJECTS = {
  wait: { 'bare SQL': ['sql', 'wait'], 'ni-flow': ['ni-flow', 'wait'], DBOS: ['dbos', 'wait'] },
  saga: {
    "ni-flow, save: 'steps'": ['ni-flow', 'saga'],
    'ni-flow, a closing checkpoint': ['ni-flow', 'sagaWithCheckpoint'],
    DBOS: ['dbos', 'saga'],
  },
}
const [WARM_UP_MS, ROUNDS, SAMPLE_MS] = [3000, 7, 2000]

export async function ratesTable(workload) {
  const subjects = SUBJECTS[workload]
  const postgres = await startPostgres()
  const children = []
  try {
    for (const [module, name] of Object.values(subjects)) {
      const child = fork(new URL('measure.js', import.meta.url), [await postgres.database(), workload, name, module])
      children.push(child)
      await reply(child)
      await reply(child, WARM_UP_MS)
    }
    const rates = children.map(() => [])
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, child] of children.entries()) rates[index].push(await reply(child, SAMPLE_MS))
    }
    const rows = Object.keys(subjects).map((subject, index) => {
      const ratio = median(rates[index].map((rate, round) => rate / rates.at(-1)[round]))
      return [subject, { 'runs a second': Math.round(median(rates[index])), '× DBOS': Number(ratio.toFixed(1)) }]
    })
    return Object.fromEntries(rows)
  } finally {
    for (const child of children) child.removeAllListeners('exit').kill('SIGKILL')
    await postgres.stop()
  }
}
