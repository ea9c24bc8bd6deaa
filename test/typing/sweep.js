import { judge } from './judging/batch.js'
import { vocabularyOf } from './judging/vocabulary.js'
import { MISTAKES } from './writing/mistakes.js'
import { programOf } from './writing/program.js'

const BATCH = 250

/** The programs of the seeds from 1 to `last`. Each gets the kind of mistake that has been made least so far. */
export function programsUpTo(last) {
  const made = new Map(MISTAKES.map((kind) => [kind, 0]))
  return Array.from({ length: last }, (_, index) => {
    const rarestFirst = MISTAKES.toSorted((one, other) => made.get(one) - made.get(other))
    const program = programOf(index + 1, rarestFirst)
    if (program.mistake) made.set(program.mistake, made.get(program.mistake) + 1)
    return program
  })
}

/** What is wrong with how a program was judged, in words. */
export function breachesOf({ seed, mistake, refusals, fault }, compilers) {
  const subject = `Seed ${seed} (${mistake ?? 'right'})`
  const accepting = compilers.filter((compiler) => !refusals.has(compiler))
  const refused = mistake
    ? []
    : [...refusals].map(([compiler, error]) => `${subject} is refused by ${compiler}: ${error}`)
  const isUnsound = fault && accepting.length > 0
  return isUnsound ? [...refused, `${subject} compiles on ${accepting.join(' and ')}, and fails: ${fault}`] : refused
}

/** Judges programs in batches. `breaches` are faults of the package, and `gaps` are what the programs never reached. */
export async function sweep({ library, compilers, programs, onBatch }) {
  const judged = []
  for (let start = 0; start < programs.length; start += BATCH) {
    judged.push(...(await judge(programs.slice(start, start + BATCH), library, compilers)))
    onBatch?.(judged.length)
  }
  const right = judged.filter(({ mistake }) => !mistake)
  const caught = judged.filter(({ mistake, refusals, fault }) => mistake && fault && refusals.size > 0)
  const unwritten = [...(await vocabularyOf(library))].filter((word) => !right.some(({ words }) => words.has(word)))
  const uncaught = MISTAKES.filter((kind) => !caught.some(({ mistake }) => mistake === kind))
  return {
    breaches: judged.flatMap((program) => breachesOf(program, compilers)),
    gaps: [
      ...unwritten.map((word) => `No right program has \`${word}\`.`),
      ...uncaught.map((kind) => `No program was both refused and seen to fail because ${kind}.`),
    ],
    counts: {
      right: right.length,
      wrongAndRefused: caught.length,
      refusedWithNoFaultSeen: judged.filter(({ mistake, refusals, fault }) => mistake && !fault && refusals.size > 0)
        .length,
      harmless: judged.filter(({ mistake, refusals, fault }) => mistake && !fault && refusals.size === 0).length,
    },
  }
}
