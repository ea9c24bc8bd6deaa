// What the generated programs import. It is compiled with them, against the package under test.
import { type Clock, Interactor, type ResultFields, type Store } from 'ni-flow'
import { memoryStore, startWorker } from 'ni-flow/durable'
import { manualClock } from 'ni-flow/testing'

export interface Reader {
  read(): void
}
export interface Writer {
  write(): void
}

export interface Ledger {
  transaction(work: (tx: object) => Promise<void>): Promise<void>
}

/** An async iterable that can be read again, as a step that is retried needs. */
class Cursor<Item> {
  constructor(readonly items: readonly Item[]) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Item> {
    yield* this.items
  }
}

/** The one exception that a program throws on purpose. */
export class Boom extends Error {}

export const aNumber = (value: unknown): value is number => typeof value === 'number'
export const aText = (value: unknown): value is string => typeof value === 'string'

type Stopping = { fail(): void; cancel(): void; terminate(): void }
type Options = { store: Store; clock: Clock; env: object }
type Findable = { readonly '~spec': unknown; findRun(uid: string, options: { store: Store }): Promise<unknown> }

/** What follows a stop that the path chose: a joined transaction that was recovered, or a job that terminated. */
const CODES_OF_STOPS = ['cannot_commit', 'in_doubt']

const DAY = 24 * 60 * 60 * 1000
const MOST_PAUSES = 40

/** The world of one program. `choose` decides its path, and `faults` gathers what its types promised could not happen. */
export class Kit {
  readonly faults: string[] = []
  readonly App = Interactor.configure({ strict: true, onError: (error) => this.hear(error) })
  readonly service: Reader & Writer = { read() {}, write() {} }
  readonly ledger: Ledger = { transaction: (work) => this.begin(work, this.ledger) }
  readonly without: { read: Writer; write: Reader; transaction: Reader } = {
    read: { write() {} },
    write: { read() {} },
    transaction: this.service,
  }
  readonly rounds: number
  #clock = manualClock()

  /** `isOn` is a setting that the program reads while it is being defined. */
  constructor(
    readonly isOn: boolean,
    readonly choose: (place: string, count: number) => number,
  ) {
    this.rounds = isOn ? 2 : 0
  }

  flip(place: string): boolean {
    return this.choose(place, 2) === 0
  }

  side(place: string): 'left' | 'right' {
    return this.flip(place) ? 'left' : 'right'
  }

  items(place: string): number[] {
    return this.flip(place) ? [1, 2] : []
  }

  cursor<Item>(items: readonly Item[]): AsyncIterable<Item> {
    return new Cursor(items)
  }

  /** A transaction whose commit may fail. */
  async begin(work: (tx: object) => Promise<void>, tx: object): Promise<void> {
    await work(tx)
    if (!this.flip('commit')) throw new Boom()
  }

  soon(): Date {
    return new Date(this.#clock.now() + 1000)
  }

  stops(place: string, flow: Stopping, failWith = () => flow.fail()): boolean {
    const explode = () => {
      throw new Boom()
    }
    // A step that terminates counts as finished, and may yet be rolled back, so it goes on to write its outputs.
    const terminate = () => flow.terminate()
    const stop = [undefined, failWith, explode, () => flow.cancel(), terminate][this.choose(place, 5)]
    stop?.()
    return stop !== undefined && stop !== terminate
  }

  sure(value: number): void {
    if (!aNumber(value)) this.faults.push(`A key that is typed as a number holds ${value}.`)
  }

  maybe(value: number | undefined): void {
    if (value !== undefined) this.sure(value)
  }

  isAmong<const Code extends string>(code: NoInfer<Code> | 'failed' | 'invalid' | undefined, codes: Code[]): void {
    if (![undefined, 'failed', ...codes].includes(code)) this.faults.push(`The reason ${code} is not in the type.`)
  }

  hear(error: unknown): void {
    const isMeant =
      error instanceof Boom || Object(error).name === 'FailureError' || Object(error).cause instanceof Boom
    if (!isMeant && !CODES_OF_STOPS.includes(Object(error).code)) this.faults.push(String(error))
  }

  /** Each path has a new store, and comes so much later that every cache has expired. */
  options(): { store: Store; clock: Clock } {
    this.#clock = manualClock(this.#clock.now() + DAY)
    return { store: memoryStore(), clock: this.#clock }
  }

  /** Sends signals and lets time pass, until the run has ended and its jobs are done. */
  async finish<Outcome extends ResultFields<object>>(
    root: Findable,
    first: Outcome,
    { store, clock, env }: Options,
    senders: Record<string, (uid: string) => Promise<unknown>>,
  ): Promise<Outcome> {
    let result = first
    if (await root.findRun(first.uid, { store })) {
      const worker = startWorker({ flows: [root], store, clock, env, retry: { attempts: 1 }, pollInterval: '1h' })
      try {
        for (let pauses = 0; result.status === 'waiting' || result.status === 'running'; pauses++) {
          if (pauses === MOST_PAUSES) throw new Error('The run does not end.')
          const signal = result.waitingFor?.find((name) => name in senders)
          const isSent = signal && (pauses % 2 === 1 || this.flip(signal))
          await (isSent ? senders[signal]?.(first.uid) : this.#clock.advance('3h'))
          result = (await root.findRun(first.uid, { store })) as Outcome
        }
        await this.#clock.advance(0)
      } finally {
        await worker.stop()
      }
    }
    const recovered = result.recovered.map(({ cause }) => cause)
    for (const error of [...recovered, ...result.rollbackErrors, result.error]) this.#hearStored(error)
    return result
  }

  /** An error that has been in the store has lost its class. */
  #hearStored(error: unknown): void {
    if (error instanceof Error && error.message !== '') this.hear(error)
  }
}
