import { z } from 'zod'
import { causeText, endingOf, errorOf, parsed, turnsOf, view } from '../scenarios/vocabulary.js'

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
    world.logs[lane].push(`${label} ${see(reads, context)} db=${flow.env.db}`)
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

  const work = (part) => (context, flow) => {
    const run = () => doWork(part, context, flow)
    const turns = turnsOf(part, world)
    if (turns > 0) return new Promise((resolve) => world.clock.schedule(resolve, turns)).then(run)
    return part.isSlow ? Promise.resolve().then(run) : run()
  }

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

  return { note, undo, work, shaky, choice }
}

/** A function of `(context, flow)` as a method. */
export const asMethod = (code) =>
  function () {
    return code(this.context, this.flow)
  }

/** The options that are switched on. */
export const given = (options) => Object.fromEntries(Object.entries(options).filter(([, value]) => value))
