export { snapshot } from './context/copy.js'
export type { Errors } from './context/errors.js'
export type { DeepReadonly, LentList } from './context/types.js'
export { present, type TypeContract, type } from './contract/markers.js'
export { Interactor } from './dsl/interactor.js'
export type { Chain } from './dsl/types/chain.js'
export type { Configuration } from './dsl/types/configuration.js'
export type { AnyInteractor, FailureOf, ParamsOf, ResultOf } from './dsl/types/helpers.js'
export type { InteractorInstance } from './dsl/types/instance.js'
export type { InteractorClass, InteractorStatic } from './dsl/types/interactor.js'
export type { PerformOptions, Result } from './dsl/types/result.js'
export type { Flow } from './interpreter/calling/flow.js'
export type { Middleware, StepInfo } from './interpreter/observing/middleware.js'
export type { Trace } from './interpreter/observing/trace.js'
export { FailureError, InvalidError } from './interpreter/result/failure-error.js'
export type { ResultFields } from './interpreter/result/result.js'
export type { Sendable } from './interpreter/result/sendable.js'
export type { Clock } from './interpreter/setup/clock.js'
export type { Store } from './interpreter/setup/store.js'
export type { Failure } from './interpreter/state/failure.js'
export type { Duration } from './shared/duration.js'
export {
  AccessError,
  ContractError,
  DefinitionError,
  NiError,
  RunError,
  TimeoutError,
  UsageError,
} from './shared/errors.js'
export type { Handoff } from './tree/durable-nodes.js'
