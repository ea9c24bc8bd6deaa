import { fork } from 'node:child_process'
import { keepOnCore, machine, median, reply } from './turns.js'
import { workloads } from './workloads.js'

const LAUNCHES = 5
const WARM_UP_MS = 600
const ROUNDS = 30
const SAMPLE_MS = 15

/** Subjects take short turns, so that a slow spell of the machine falls on all of them. */
async function compare(workload, { subjects, launches = LAUNCHES, rounds = ROUNDS }) {
  const times = subjects.map(() => [])
  for (let launch = 0; launch < launches; launch++) {
    const children = []
    for (const subject of subjects) {
      const env = { ...process.env, NODE_ENV: 'production' }
      const child = fork(new URL('measure.js', import.meta.url), [workload, subject], { env })
      await reply(child)
      keepOnCore(child, 0)
      await reply(child, WARM_UP_MS)
      children.push(child)
    }
    for (let round = 0; round < rounds; round++) {
      for (const [index, child] of children.entries()) times[index].push(await reply(child, SAMPLE_MS))
    }
    for (const child of children) child.removeAllListeners('exit').kill()
  }
  return times
}

console.log(machine)

const chosen = process.argv.slice(2)
for (const [name, workload] of Object.entries(workloads)) {
  const { title, baseline, subjects } = workload
  if (chosen.length > 0 && !chosen.includes(name)) continue
  const times = await compare(name, workload)
  const base = times[subjects.indexOf(baseline)]
  const rows = subjects.map((subject, index) => {
    const ratio = median(times[index].map((time, round) => time / base[round]))
    return [
      subject,
      { 'µs a run': Number(median(times[index]).toFixed(2)), [`× ${baseline}`]: Number(ratio.toPrecision(3)) },
    ]
  })
  console.log(`\n${title}`)
  console.table(Object.fromEntries(rows))
}
