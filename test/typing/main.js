// npm run typing [-- --count 5000 --from 1 --compiler 5.9|7 --package <folder with a package.json and its dist>]
// npm run typing -- --seed 7     prints one program, and how it was judged
import { parseArgs } from 'node:util'
import { COMPILERS, judge } from './judging/batch.js'
import { programsUpTo, sweep } from './sweep.js'

const text = { type: 'string' }
const { values } = parseArgs({ options: { seed: text, count: text, from: text, compiler: text, package: text } })
const library = values.package ?? '.'
const compilers = values.compiler ? [values.compiler] : Object.keys(COMPILERS)
const [seed, count, from] = [values.seed ?? 1, values.count ?? 5000, values.from ?? 1].map(Number)
if (![seed, count, from].every((number) => Number.isSafeInteger(number) && number > 0) || !COMPILERS[compilers[0]])
  throw new Error('--seed, --count and --from are whole numbers from 1, and --compiler is 5.9 or 7.')

if (values.seed) {
  const [{ source, mistake, refusals, fault }] = await judge(programsUpTo(seed).slice(-1), library, compilers)
  console.log(source)
  console.log({ mistake, refusals, fault })
} else {
  const programs = programsUpTo(from + count - 1).slice(from - 1)
  const onBatch = (done) => console.error(`${done} of ${count}`)
  const { breaches, gaps, counts } = await sweep({ library, compilers, programs, onBatch })
  for (const line of [...breaches, ...gaps]) console.log(line)
  console.log({ programs: count, ...counts, breaches: breaches.length, gaps: gaps.length })
  if (breaches.length + gaps.length > 0) process.exitCode = 1
}
