// The process of one subject. For each message it runs the workload for that many milliseconds, checks every answer,
// and replies with microseconds a run.
import { workloads } from './workloads.js'

const SLOW = ['xstate', 'buchu', 'fluid-chains']

const [workloadName, subjectName] = process.argv.slice(2)
const { input, isRight, batch = SLOW.includes(subjectName) ? 1 : 50 } = workloads[workloadName]
const [file, size] = subjectName.replace(/ strict$/, '').split(':')
const { [workloadName]: exported, contextOf = (answer) => answer } = await import(`./subjects/${file}.js`)
const run = size ? await exported(Number(size)) : exported

process.on('message', async (duration) => {
  const start = performance.now()
  let runs = 0
  while (performance.now() - start < duration) {
    for (const end = runs + batch; runs < end; runs++) {
      if (!isRight(contextOf(await run(input(runs))), runs)) throw new Error(`${subjectName} gave a wrong answer`)
    }
  }
  process.send(((performance.now() - start) * 1000) / runs)
})
process.send('ready')
