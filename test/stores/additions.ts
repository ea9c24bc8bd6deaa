// How each run of fixtures/additions.js is taken on, and the end that it must come to.
import { copyFileSync } from 'node:fs'
import Database from 'libsql'
import { onTestFinished } from 'vitest'
import { storageOf } from '../../src/durable/store/create-store.js'
import { sqliteStore } from '../../src/stores/sqlite/index.js'
import { scratchFile } from '../support/stores.js'
import { processFor, RUNS } from './fixtures/additions.js'

/** A copy of a database whose processes have died. */
export function copyOf(source) {
  const path = scratchFile()
  copyFileSync(source, path)
  const database = new Database(path)
  onTestFinished(() => void database.close())
  database.exec('pragma synchronous = off')
  database.exec('update ni_flow_runs set leased_until = 1 where leased_until is not null')
  return { database, backend: storageOf(sqliteStore(database)).backend }
}

const goOn = ({ start }, Flow) => start(Flow)
const signal = ({ name }, Flow) => Flow.resume(name, 'go')
const retry = ({ name }, Flow) => Flow.retryRun(name)
const cancel = ({ name }, Flow) => Flow.cancelRun(name)
const work = ({ work }, Flow) => work(Flow, 2)
const loseUser = ({ world }) => Object.assign(world, { isUserGone: true })

const success = { status: 'success' }
const mailedAgain = { ...success, steps: ['mail again'] }
const refundedAgain = { status: 'cancelled', steps: ['undo pay again'] }
const late = { ...success, steps: ['charge'], inDoubt: 1, isListed: true }

/** The calls to make, and what then differs from `USUAL`. A step is logged with `again` if it has a key that it has had. */
const ENDS = {
  'parse note': [[signal], { ...success, steps: ['charge 500'] }],
  'code behind a step': [[goOn], { status: 'waiting', steps: ['pay again'] }],
  'class behind a step': [[goOn], refundedAgain],
  'chain behind a step': [[goOn], refundedAgain],
  'moved key': [[goOn], { status: 'waiting', steps: ['pay again'] }],
  'renamed loop body': [[goOn], { ...success, steps: ['pay again'] }],
  'moved key of a job': [[work], { ...success, steps: ['pay again'] }],
  'moved key of a failed rollback': [[retry], refundedAgain],
  'failed commit': [[goOn], { status: 'failure', steps: ['undo take again'], thrown: ['40001'] }],
  'digest of a block': [[goOn], { ...success, steps: ['debit again', 'commit'], inDoubt: 1, isListed: true }],
  'local stop': [[goOn], { ...success, steps: ['undo hold again', 'tell', 'ship'] }],
  'local stop that is taken': [[goOn], { ...success, steps: ['undo hold again', 'hold', 'ship'] }],
  'step around a local stop': [[goOn], { ...success, steps: ['undo hold again', 'ship'] }],
  'values of a stop': [[goOn], { status: 'failure', steps: ['undo hold again'], value: 7, refunded: true }],
  'value at a checkpoint': [[goOn], { ...success, steps: ['finish'], value: 7 }],
  'missing key in an arm': [
    [goOn],
    { status: 'failure', steps: ['log again', 'log again'], thrown: ['write_conflict'] },
  ],
  'class of an error': [[goOn], { status: 'failure', steps: ['undo hold again'] }],
  'inner run': [[goOn], { ...success, steps: ['reserve again', 'send again'] }],
  'inner run, to cancel': [[cancel], { status: 'cancelled', steps: ['undo reserve'], inDoubt: 1, isListed: true }],
  'exception of an inner run': [[goOn], { ...success, steps: ['log again'] }],
  'failed job of an ended run': [[retry], mailedAgain],
  'failed job of a waiting run': [[signal, retry], mailedAgain],
  'failed job whose wait is skipped': [[signal, retry], mailedAgain],
  'failed job with a failed rollback': [[retry], { ...success, steps: ['undo print again', 'mail again'] }],
  'failed job of a handler': [[cancel], { status: 'cancelled', isListed: true }],
  'job that is being run again': [[work], mailedAgain],
  'mended job of a waiting run': [[signal], success],
  'terminated job': [[cancel], { status: 'cancelled', inDoubt: 1, isListed: true }],
  'forgone job of an ended run': [[work], late],
  'forgone job of a waiting run': [[work, signal], late],
  'stuck job': [[retry], { ...success, steps: ['mail'] }],
  'codec fault': [[loseUser, work], { status: 'waiting', stuck: 'codec_failed', isListed: true }],
  'waived value': [[loseUser, work], { status: 'cancelled', steps: ['undo charge again'] }],
  settled: [[signal], success],
}

const USUAL = { steps: [], thrown: [], inDoubt: 0, isListed: false, stock: 10 }

export const NAMES = Object.keys(RUNS)
export const rightEndOf = (name) => ({ ...USUAL, ...ENDS[name][1] })

/** Makes a run's calls in a new process. `before` has the steps of the process that left it. */
export async function takeOn(name, before, options) {
  const here = processFor(name, options)
  const Flow = RUNS[name].define(here)
  const thrown = []
  const note = (error) => void thrown.push(error.code ?? error.message)
  for (const call of ENDS[name][0]) await Promise.resolve(call(here, Flow)).catch(note)
  const isRepeat = ({ key }) => key !== undefined && before.some((old) => old.key === key)
  const steps = here.log.map((line) => (isRepeat(line) ? `${line.step} again` : line.step))
  const { status, value, context, inDoubt, stuck } = (await Flow.findRun(name).catch(note)) ?? {}
  const { runs } = await Flow.listRuns({ attention: true })
  return {
    ...{ status, steps, thrown, value, refunded: context?.refunded, stock: here.world.stock },
    ...{ inDoubt: inDoubt?.length, stuck: stuck?.code, isListed: runs.length > 0 },
  }
}
