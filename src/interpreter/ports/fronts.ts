// What the fronts and the adapters may use. They start runs through `dsl/fronts.ts`, and only read what comes back.

export type { LazySignal } from '../awaiting/signals.js'
export type { Flow } from '../calling/flow.js'
export type { Middleware, StepInfo } from '../observing/middleware.js'
export type { Trace } from '../observing/trace.js'
export { failureError } from '../result/failure-error.js'
export { amend, type ResultFields, type RunResult } from '../result/result.js'
export type { Clock } from '../setup/clock.js'
export { overlay } from '../setup/env.js'
export { type Plan, planOf, type Settings } from '../setup/plan.js'
export { report } from '../setup/report.js'
export type { Store } from '../setup/store.js'
export type { Status } from '../state/outcome.js'
