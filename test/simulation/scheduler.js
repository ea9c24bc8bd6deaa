export const EPOCH = Date.UTC(2030, 0, 1)

const MOST_EVENTS = 100_000
const MOST_READINGS = 100_000

/** An event. It also stands for the object that `setTimeout` returns. */
class Timer {
  constructor(time, process, cause, run) {
    this.time = time
    this.process = process
    this.cause = cause
    this.run = run
    this.isCleared = false
  }

  ref() {
    return this
  }

  unref() {
    return this
  }
}

/**
 * Virtual time. One event runs at a time, with every microtask that follows from it. So a timer belongs to the process
 * whose event set it, and is dropped if that process dies, or held back while it is frozen.
 */
export class Scheduler {
  now = EPOCH
  /** The running event. Its `cause` is the call or the lease that it works for, which the events that it sets inherit. */
  current = new Timer(EPOCH)
  /** The next event is the last. */
  #queue = []
  #readings = 0

  after(delay, run, process = this.current.process, cause = this.current.cause) {
    return this.#enqueue(new Timer(this.now + delay, process, cause, run))
  }

  sleep(delay) {
    return new Promise((resolve) => this.after(delay, resolve))
  }

  /** Runs events until `main` has settled. Returns false if they never seem to end. */
  async run(main) {
    const restore = this.#replaceGlobals()
    let isOver = false
    const ending = main().finally(() => {
      isOver = true
    })
    try {
      for (let count = 0; count < MOST_EVENTS; count++) {
        // A tick that is queued by a microtask runs once no microtask is left, and lets no real timer in.
        await new Promise(process.nextTick)
        if (isOver) return ending.then(() => true)
        this.#runNext()
      }
      return false
    } finally {
      restore()
    }
  }

  #runNext() {
    for (;;) {
      const timer = this.#queue.pop()
      if (timer.isCleared || timer.process?.isDead) continue
      this.now = Math.max(this.now, timer.time)
      if (timer.process?.frozenUntil > timer.time) {
        timer.time = timer.process.frozenUntil
        this.#enqueue(timer)
      } else {
        this.current = timer
        this.#readings = 0
        return timer.run()
      }
    }
  }

  #enqueue(timer) {
    const queue = this.#queue
    let index = queue.length
    for (; index > 0 && queue[index - 1].time <= timer.time; index--) queue[index] = queue[index - 1]
    queue[index] = timer
    return timer
  }

  #replaceGlobals() {
    const { setTimeout, clearTimeout, setInterval, clearInterval, performance } = globalThis
    const { now } = Date
    const lengthOf = (delay) => (delay >= 1 && delay < 2 ** 31 ? Math.trunc(delay) : 1)
    const clear = (timer) => {
      if (timer) timer.isCleared = true
    }
    Object.assign(globalThis, {
      setTimeout: (run, delay, ...args) => this.after(lengthOf(delay), () => run(...args)),
      setInterval: (run, delay) => {
        const timer = this.after(lengthOf(delay), () => {
          timer.time = this.now + lengthOf(delay)
          this.#enqueue(timer)
          run()
        })
        return timer
      },
      clearTimeout: clear,
      clearInterval: clear,
    })
    Date.now = () => this.now
    performance.now = () => {
      // No time passes within an event, so a loop that waits for the clock would hang the simulation.
      if (++this.#readings === MOST_READINGS) throw new Error('A loop reads the clock and never yields to a timer')
      return this.now - (this.current.process?.startedAt ?? EPOCH)
    }
    return () => {
      Object.assign(globalThis, { setTimeout, clearTimeout, setInterval, clearInterval })
      Date.now = now
      delete performance.now
    }
  }
}
