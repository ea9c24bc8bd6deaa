// This is also compiled with `exactOptionalPropertyTypes`. An option that holds a step is left out, since `undefined` is
// refused there at run time, as the sign of an import cycle.
import { type Configuration, Interactor, type PerformOptions, type } from 'ni-flow'
import type { startBullWorker } from 'ni-flow/bullmq'
import type { createDispatcher, loadDispatcher } from 'ni-flow/dispatch'
import type { Codec, StoreOptions, Worker, WorkerOptions } from 'ni-flow/durable'
import type { createApp } from 'ni-flow/http'
import type { toMermaid } from 'ni-flow/inspect'
import type { otelMiddleware } from 'ni-flow/otel'
import type { postgresStore } from 'ni-flow/postgres'

/** The optional keys that do not take `undefined`. */
type Exacting<Options, Whole = NonNullable<Options>> = {
  [Key in keyof Whole]-?: object extends Pick<Whole, Key> ? (Record<Key, undefined> extends Pick<Whole, Key> ? never : Key) : never
}[keyof Whole]
declare function none<_Keys extends never>(): void

none<Exacting<PerformOptions> | Exacting<Configuration> | Exacting<StoreOptions> | Exacting<Codec>>()
none<Exacting<WorkerOptions> | Exacting<WorkerOptions['retry']>>()
none<Exacting<Parameters<typeof startBullWorker>[0]> | Exacting<Parameters<typeof postgresStore>[1]>>()
none<Exacting<Parameters<typeof createDispatcher>[0]> | Exacting<Parameters<typeof loadDispatcher>[1]>>()
none<Exacting<Parameters<typeof createApp>[0]> | Exacting<Parameters<typeof toMermaid>[1]> | Exacting<Parameters<typeof otelMiddleware>[0]>>()

declare function maybe<const Value>(value: Value): Value | undefined
const [name, timeout, count, flag] = [maybe('name'), maybe('1s'), maybe(2), maybe(Math.random() > 0.5)]
const step = () => {}

export class Every extends Interactor.configure({ strict: flag, env: maybe({ a: 1 }) })
  .receive('ids', type<number[]>(), { description: name, onViolation: maybe('fail'), raw: flag })
  .receive('n', type<number>(), { optional: flag, default: count })
  .failsWith('no', { message: name }) {
  static perform = this.action(step, { name, timeout, retry: count, as: name, rollbackOn: maybe('finish'), cache: maybe({}), action: undefined, provide: undefined })
    .then(step, { retry: { attempts: count, delay: timeout, backoff: count, maxDelay: timeout, jitter: flag, on: maybe(Error) } })
    .then(step, { cache: { ttl: timeout, max: count, key: maybe(step) }, recover: { on: maybe(Error) } })
    .isolate(step, { receive: maybe([]), provide: maybe([]) })
    .parallel([step], { concurrency: count })
    .each('ids', step, { concurrency: count, collect: maybe([]) })
    .repeat(step, { until: step, max: count })
    .around((run) => run({ env: maybe({}) }), (chain) => chain.then(step))
    .async(step, { name, timeout, durable: flag, continueFrom: name })
    .waitFor('go', { timeout, reminder: maybe({ after: '1s', run: step }), provide: undefined })
    .checkpoint({ name })
    .handoffTo('other', { via: { send: step }, continueFrom: name, name })
}

declare const worker: Worker
worker.stop({ timeout })
Every.perform({ ids: [] }, { signal: maybe(AbortSignal.abort()) })
Every.performSync({ ids: [] }, { action: maybe('perform') })
Every.performLater({ ids: [] }, { delay: timeout, uid: name, action: maybe('perform') })
Every.resume('uid', 'go', {}, { deliveryId: name })
Every.findRun('uid', { wait: timeout, store: undefined })
Every.retryRun('uid', { restart: flag })
Every.listRuns({ status: maybe('failure'), attention: flag, limit: count, cursor: name, store: undefined })
