// Runs a second that one worker finishes from a backlog, on one Postgres. Each subject has a process and a database of its own.
import { fork } from 'node:child_process'
import { startPostgres } from '../../support/servers.js'
import { median, reply } from '../turns.js'

/** BullMQ comes last, as the measure of the others. */
const SUBJECTS = {
  'ni-flow, startWorker': 'worker',
  'ni-flow, startBullWorker': 'bullWorker',
  'BullMQ alone': 'bullmq',
}
const [WARM_UP, ROUNDS, BACKLOG] = [2000, 5, 2000]

export async function backlogTable() {
  const postgres = await startPostgres()
  const children = []
  try {
    for (const subject of Object.values(SUBJECTS)) {
      const child = fork(new URL('drain.js', import.meta.url), [await postgres.database(), subject])
      children.push(child)
      await reply(child)
      await reply(child, WARM_UP)
    }
    const rates = children.map(() => [])
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, child] of children.entries()) rates[index].push(await reply(child, BACKLOG))
    }
    const rows = Object.keys(SUBJECTS).map((subject, index) => {
      const ratio = median(rates[index].map((rate, round) => rate / rates.at(-1)[round]))
      return [subject, { 'runs a second': Math.round(median(rates[index])), '× BullMQ': Number(ratio.toFixed(2)) }]
    })
    return Object.fromEntries(rows)
  } finally {
    for (const child of children) child.removeAllListeners('exit').kill('SIGKILL')
    await postgres.stop()
  }
}
