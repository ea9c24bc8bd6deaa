import { causeText, endingOf, errorOf, view } from '../scenarios/vocabulary.js'

/**
 * The functions that a user would write. They share a `world`: `{ call, tries, logs, keys }`, which is the number of the call, the
 * count of each work's runs, the log of each line of steps, and the idempotency keys.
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
    if (flow.recovering) world.logs[lane].push(`recovering ${causeText(flow.recovering)}`)
    if (key) context[key] = `${work.isBlind ? '' : (context[key] ?? '')}${id};`
    if (ending === 'throw') throw errorOf(work)
    if (ending === 'hang') return new Promise(() => {})
    if (ending === 'fail' && code) flow.failWith(code, id)
    else if (ending === 'fail') flow.fail(`failure ${id}`)
    else if (ending !== 'ok') flow[ending]()
    return `value ${id}`
  }

  const work = (part) => (context, flow) =>
    part.isSlow ? Promise.resolve().then(() => doWork(part, context, flow)) : doWork(part, context, flow)

  /** A number that depends on what can be read. */
  const choice = (reads, count) => (context) => see(reads, context).length % count

  return { note, undo, work, choice }
}

/** A function of `(context, flow)` as a method. */
export const asMethod = (code) =>
  function () {
    return code(this.context, this.flow)
  }
