import { Pending, proceed, type Work } from './work.js'

/** Takes the answer of a piece of user code, however it comes. */
export interface Receiver<Value = unknown> {
  /** The step's name, for messages. */
  readonly step: string
  resolve(value: Value): Work
  reject(error: unknown): Work
  /** Called when a timeout gives up on the code. Returns false if it must be waited for all the same. */
  abandon?(): boolean
}

/** A strand waits for one thing at a time, so one of these, with its two callbacks, serves all its waits. */
export class Waiter {
  private readonly pending = new Pending()
  private receiver: Receiver | undefined = undefined
  private readonly onValue = this.wake.bind(this, true)
  private readonly onError = this.wake.bind(this, false)

  constructor(private readonly crash: (fault: unknown) => void) {}

  wait(promise: Promise<unknown>, receiver: Receiver): Pending {
    this.receiver = receiver
    promise.then(this.onValue, this.onError)
    return this.pending
  }

  private wake(isValue: boolean, answer: unknown): void {
    const receiver = this.receiver as Receiver
    const { outer } = this.pending
    this.pending.outer = undefined
    try {
      proceed(outer, isValue ? receiver.resolve(answer) : receiver.reject(answer))
    } catch (fault) {
      this.crash(fault)
    }
  }
}
