/**
 * Time in the model. A rule is a generator. To wait, it yields a function, which is given the callback that resumes it.
 * As on a manual clock, timers fire in the order of their times, and those with one time in the order in which they were set.
 */
export const newClock = () => ({ now: 0, timers: [], woken: [] })

/** Returns a function that calls the timer off. */
export function setTimer(clock, delay, fire) {
  const timer = { due: clock.now + delay, fire }
  clock.timers.push(timer)
  return () => {
    clock.timers = clock.timers.filter((other) => other !== timer)
  }
}

/** Runs a rule until it first waits. */
export function start(rule, onEnd) {
  const resume = (answer) => {
    const { done, value } = rule.next(answer)
    if (done) onEnd(value)
    else value(resume)
  }
  resume()
}

export function runToEnd(clock, rule) {
  let ending
  start(rule, (value) => {
    ending = value
  })
  while (!ending) {
    if (clock.woken.length > 0) clock.woken.shift()()
    else {
      const next = clock.timers.sort((one, other) => one.due - other.due).shift()
      clock.now = next.due
      next.fire()
    }
  }
  return ending
}

export function* pass(delay, { clock }) {
  if (delay > 0) yield (resume) => setTimer(clock, delay, resume)
}

/** A timeout has a signal, and so has a group of arms. A scope lists those that it is under. */
export const newSignal = () => ({ isAborted: false, listeners: [] })

export function abort(signal) {
  signal.isAborted = true
  for (const listener of signal.listeners.splice(0)) listener()
}

export const isAborted = ({ signals }) => signals.some((signal) => signal.isAborted)

/** Waits for the callback that `subscribe` is given, or for an abort. It goes on when the code that woke it has had its turn. */
export function* unlessAborted({ signals, clock }, subscribe) {
  return yield (resume) => {
    let isWoken = false
    const wake = (answer) => {
      if (!isWoken) clock.woken.push(() => resume(answer))
      isWoken = true
    }
    for (const { listeners } of signals) listeners.push(wake)
    subscribe(wake)
  }
}
