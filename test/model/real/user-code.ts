import { z } from 'zod'
import {
  answerText,
  causeText,
  endingOf,
  errorOf,
  paramOf,
  paramsFor,
  parsed,
  turnsOf,
  view,
} from '../scenarios/vocabulary.js'

export const transforming = (name) =>
  z.custom((value) => value !== undefined, 'is missing').transform((value) => parsed(name, value))

/** All classes share these two. */
export const SCHEMAS = { x: transforming('x'), y: transforming('y') }

/**
 * The functions that a user would write. They share a `world`: `{ call, tries, starts, logs, keys, clock, takenUpAt }`, which is
 * the number of the call, the counts of each work's runs, the log of each line of steps, the idempotency keys, and the time.
 */
export function userCode(world, lane) {
  const see = (reads, context) => view(reads, (key) => context[key])

  const note = (label, reads) => (context, flow) => {
    const { db, books } = flow.env
    books?.insert(label)
    world.logs[lane].push(`${label} ${see(reads, context)} db=${db}${books?.name ?? ''}`)
    world.keys?.[lane].push(`${label} ${flow.idempotencyKey}`)
  }

  const undo = (label, reads, how) => (context, flow) => {
    note(label, reads)(context, flow)
    if (how === 'throws') throw label
  }

  function doWork(work, context, flow) {
    const { id, key, reads, code } = work
    const ending = endingOf(work, world)
    note(`run ${id}`, reads)(context, flow)
    const time = world.clock.now() - world.takenUpAt
    if (work.logsTime && time > 0) world.logs[lane].push(`after ${time} ms`)
    if (flow.recovering) world.logs[lane].push(`recovering ${causeText(flow.recovering)}`)
    if (key) context[key] = `${work.isBlind ? '' : (context[key] ?? '')}${id};`
    if (ending === 'throw') throw errorOf(work)
    if (ending === 'hang') return new Promise(() => {})
    if (ending === 'fail' && code) flow.failWith(code, id)
    else if (ending === 'fail') flow.fail(`failure ${id}`)
    else if (ending !== 'ok') flow[ending]()
    return `value ${id}`
  }

  function callThenWork(part, Callee, context, flow) {
    const goOn = (result) => {
      world.logs[lane].push(answerText(part.id, result.status, outputOf(result)))
      return doWork(part, context, flow)
    }
    const params = paramsFor(part, (key) => context[key])
    if (part.awaitsCall) return Callee.perform(params, { parent: flow }).then(goOn)
    return goOn(Callee.performSync(params, { parent: flow }))
  }

  const work = (part, Callee) => (context, flow) => {
    const run = () => (Callee ? callThenWork(part, Callee, context, flow) : doWork(part, context, flow))
    const turns = turnsOf(part, world)
    if (turns > 0) return new Promise((resolve) => world.clock.schedule(resolve, turns)).then(run)
    return part.isSlow ? Promise.resolve().then(run) : run()
  }

  /** The function that gives a stub its outcome. */
  const outcome = (part) => (inputs) => {
    const ending = endingOf(part, world)
    world.logs[lane].push(`stub ${part.id} ${see(part.reads, inputs)}`)
    if (ending === 'throw') return { throws: errorOf(part) }
    if (ending === 'fail') return { failure: part.code, details: part.id }
    return { output: Object.fromEntries(part.writes.map((key) => [key, `${part.id};`])) }
  }

  function params(link) {
    const { key, isFunction, isSlow } = link.params
    if (!isFunction) return { [key]: paramOf(link) }
    return (context) => {
      world.logs[lane].push(`params ${link.id}`)
      const answer = { [key]: paramOf(link, () => see(link.paramsReads, context)) }
      return isSlow ? Promise.resolve(answer) : answer
    }
  }

  /** The function that gives a loop its items. */
  const source =
    ({ id, source: kind }) =>
    (context) => {
      const log = (what) => world.logs[lane].push(`${what} ${id}`)
      log('list')
      return kind === 'cursor' && context.items ? cursorOver([...context.items], log) : context.items
    }

  const begin =
    ({ id, commit }) =>
    (books, run) =>
      books.transaction(run, {
        id,
        log: (line) => world.logs[lane].push(line),
        beforeCommit() {
          if (commit && endingOf(commit, world) === 'throw') throw errorOf(commit)
        },
      })

  /** A handler whose first attempt throws or hangs. Its attempts share a key. */
  function shaky(handler, hangs) {
    const tried = new Set()
    return (context, flow) => {
      handler(context, flow)
      if (tried.delete(flow.idempotencyKey)) return undefined
      tried.add(flow.idempotencyKey)
      if (hangs) return new Promise(() => {})
      throw new Error('first attempt')
    }
  }

  /** A number that depends on what can be read. */
  const choice = (reads, count) => (context) => see(reads, context).length % count

  return { note, undo, work, outcome, params, source, begin, shaky, choice }
}

const cursorOver = (items, log) => ({
  [Symbol.asyncIterator]: () => ({
    async next() {
      log('fetch')
      return { done: items.length === 0, value: items.shift() }
    },
    async return() {
      log('close')
      return { done: true }
    },
  }),
})

/** A result's `output`, or the code of the error that reading it throws. */
export function outputOf(result) {
  try {
    return result.output
  } catch (error) {
    return error.code
  }
}

/** A function of `(context, flow)` as a method. */
export const asMethod = (code) =>
  function () {
    return code(this.context, this.flow)
  }

/** The options that are switched on. */
export const given = (options) => Object.fromEntries(Object.entries(options).filter(([, value]) => value))
