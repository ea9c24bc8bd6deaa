/** A promise whose work starts only if somebody waits for it. */
export class OnDemand implements Promise<unknown> {
  readonly [Symbol.toStringTag] = 'Promise'
  isAwaited = false
  private demand: () => void = () => {}
  private readonly promise: Promise<unknown>

  /** `start` runs in the async context of this call, where some libraries keep their transaction. */
  constructor(start: () => unknown) {
    this.promise = new Promise<void>((resolve) => {
      this.demand = resolve
    }).then(start)
  }

  // biome-ignore lint/suspicious/noThenProperty: it is meant to be awaited
  then<Value = unknown, Other = never>(
    onValue?: ((value: unknown) => Value | PromiseLike<Value>) | null,
    onError?: ((error: unknown) => Other | PromiseLike<Other>) | null,
  ): Promise<Value | Other> {
    this.isAwaited = true
    this.demand()
    return this.promise.then(onValue, onError)
  }

  catch<Other = never>(onError?: ((error: unknown) => Other | PromiseLike<Other>) | null): Promise<unknown> {
    return this.then(undefined, onError)
  }

  finally(onEnd?: (() => void) | null): Promise<unknown> {
    return this.then().finally(onEnd)
  }
}
