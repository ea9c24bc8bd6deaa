import { isDeepStrictEqual } from 'node:util'
import { expect } from 'vitest'
import { makeCalls, today } from './real/calls.js'
import { outputOf } from './real/user-code.js'
import { predict } from './rules/predict.js'
import { generate } from './scenarios/generate.js'
import { prepare } from './scenarios/prepare.js'
import { describeScenario, shrink } from './scenarios/shrink.js'
import { causeText, firstPlaces } from './scenarios/vocabulary.js'

const WATCHED = { isWatched: true, settings: { middleware: [(_, next) => next()] }, options: { trace: true } }

/** The ways to run a scenario. None of them should change what it does. */
export const MODES = [
  { name: 'sync steps' },
  { name: 'async steps', isAsync: true },
  { name: 'middleware and a trace', isAsync: true, ...WATCHED },
  { name: 'a pause at every wait', isAsync: true, isStored: true },
  { name: 'a pause at every wait, under middleware', isAsync: true, isStored: true, ...WATCHED },
]

/** What the library does with a scenario, and what the model says. */
export async function bothSides(scenario, mode, library = today) {
  const prepared = prepare(scenario, mode)
  const settings = { ...mode.settings, ...(mode.isStored && { store: library.memoryStore() }) }
  const calls = await makeCalls(prepared, { library, settings, options: mode.options })
  return {
    seen: calls.map((call) => summaryOf(call, prepared.flow)),
    expected: predict(prepared).map(({ expected }) => expected),
  }
}

/** As JSON has it: a key whose value is `undefined` is as good as missing. */
const plain = (value) => JSON.parse(JSON.stringify(value))

export const agree = ({ seen, expected }) => isDeepStrictEqual(plain(seen), plain(expected))

/** How many scenarios run at once, so that they share the real millisecond that each move of a manual clock takes. */
const BATCH = 25

export async function inBatches(items, run) {
  const results = []
  while (results.length < items.length) {
    results.push(...(await Promise.all(items.slice(results.length, results.length + BATCH).map(run))))
  }
  return results
}

/** Each case is `{ seed, focus, mode }`. It fails on the first that differs, with the smallest scenario that still does. */
export async function expectAgreement(cases) {
  const verdicts = await inBatches(cases, async (one) => agree(await bothSides(generate(one), one.mode)))
  if (verdicts.includes(false)) await expectOfSmallest(cases[verdicts.indexOf(false)])
}

async function expectOfSmallest({ seed, focus = [], mode }) {
  const smallest = await shrink(generate({ seed, focus }), async (less) => !agree(await bothSides(less, mode)))
  const { seen, expected } = await bothSides(smallest, mode)
  const where = `seed ${seed}, focus [${focus}], ${mode.name}`
  expect(plain(seen), `${where}: ${describeScenario(prepare(smallest, mode))}`).toEqual(plain(expected))
  expect.unreachable(`${where}: it differed once, and then agreed`)
}

function summaryOf({ logs, keys, rows, reported, results, thrown }, { picked }) {
  const ran = {
    log: logs.main,
    keys: firstPlaces(
      keys.main.filter((line) => /^(run|undo) /.test(line)).map((line) => line.split(' ').slice(2).join(' ')),
    ),
    rows: rows.toSorted(),
    background: logs.background.toSorted(),
    reported: reported.map(causeText).sort(),
  }
  if (thrown) return { ...ran, thrown }
  const { status, context, errors, failure, invalid, rollbackErrors, recovered, inDoubt } = results.at(-1)
  if (status === 'waiting') return { ...ran, status }
  return {
    ...ran,
    status,
    context,
    output: outputOf(results.at(-1)),
    errors: errors.fullMessages,
    errorCodes: errors.details.map(({ code }) => code),
    code: failure?.code,
    invalid,
    picked: picked ? [...results.at(-1)].slice(1) : undefined,
    // What a rollback threw before a pause comes back as an Error. The log has their order, and a job's have no set place.
    rollbackErrors: rollbackErrors.map(causeText).sort(),
    recovered: recovered.map(({ cause, index, messages }) => ({
      cause: causeText(cause),
      index,
      ...(isFailure(cause) && { messages }),
    })),
    stepsInDoubt: inDoubt.length,
  }
}

const isFailure = (cause) => typeof cause === 'object' && !(cause instanceof Error)
