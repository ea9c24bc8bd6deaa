import { LEASE } from './nodes.js'

const METHODS = ['insert', 'read', 'update', 'due', 'list', 'prune', 'close']

/** The backend of one process: the way to the database and back, where time passes and faults strike. */
export function connect(world, process) {
  const call = (method, args) =>
    new Promise((resolve, reject) => {
      if (!process.isDead) send(world, process, method, args, resolve, reject)
    })
  return Object.fromEntries(METHODS.map((method) => [method, (...args) => call(method, args)]))
}

function send(world, process, method, args, resolve, reject) {
  const { scheduler, random, database, faults } = world
  // What a worker finds due is new work, whichever run woke the worker.
  const cause = method === 'due' ? null : scheduler.current.cause
  const sender = { process, cause, write: undefined }
  const isWrite = method === 'insert' || method === 'update'
  const run = method === 'due' ? undefined : world.runOfRow(args[0]?.uid ?? args[0])
  const apply = () => database[method](sender, ...args)
  const later = (delay, action) => {
    world.inFlight++
    const arrive = () => {
      world.inFlight--
      action()
    }
    scheduler.after(delay, arrive, null)
  }
  const refuse = (delay = random.between(0, 3)) => {
    world.disturb(process, cause)
    if (run && isWrite) run.failedWrites++
    scheduler.after(delay, () => reject(new Error('The connection was lost')), process, cause)
  }
  const answer = (delay = random.between(0, 3)) => {
    const value = apply()
    const { write } = sender
    if (write?.isTaken && (process.isDead || process.frozenUntil > scheduler.now || delay > 3))
      write.lease.isDisturbed = true
    // A rollback that is redone counts as running from the start, so its lease cannot be revived.
    if (write?.lease?.isRedo && fault === 'stall') write.lease.isDisturbed = true
    const deliver = () => {
      if (write) write.answeredAt = world.tick()
      resolve(value)
    }
    scheduler.after(delay, deliver, process, write?.isTaken ? write.lease : cause)
  }
  const lose = () => {
    const isWritten = apply() === true
    const isVerdict = isWritten && method === 'update' && args[2].mailbox.includes('"stuck":')
    if (isVerdict && fault === 'crash') run.hasDiedOverVerdict = true
    if (sender.write?.lease) Object.assign(sender.write.lease, { isDisturbed: true, hasLostWrite: true })
  }

  if (method === 'update' && args[2].state !== undefined && cause?.openBlocks > 0 && cause.uid === args[0]) {
    world.breach(cause.run, 'save inside a transaction', 'the run was saved while an `.around` block was open')
  }
  if (process.cutOffUntil > scheduler.now) return refuse(process.hangs ? process.cutOffUntil - scheduler.now : 1)
  const fault = run && !process.isObserver ? faults.atStoreCall(process, run, method, isWrite) : undefined
  if (fault === 'failed write' || fault === 'failed read' || fault === 'cut-off') return refuse()
  if (fault === 'crash') return random.chance(0.5) ? lose() : undefined
  if (fault === 'slow answer') {
    world.disturb(process, cause)
    return answer(random.between(LEASE / 2, 2 * LEASE))
  }
  if (fault === 'unanswered write') {
    lose()
    return refuse()
  }
  if (fault === 'late write') {
    later(random.pick([5, 50, LEASE / 2, 2 * LEASE]), lose)
    return refuse()
  }
  if (fault === 'stall' && random.chance(0.5)) return later(process.frozenUntil - scheduler.now, answer)
  if (run && random.chance(0.2)) return later(random.between(1, 3), answer)
  answer()
}
