import type { InteractorNode } from '../../tree/nodes.js'
import { type CurrentSpan, TRACING } from '../observing/tracing.js'
import { planOf } from '../setup/plan.js'

/** Names the span that the caller is in, if the class has a tracer among its middleware. */
export function currentSpan(root: InteractorNode): string | undefined {
  const { middleware = [] } = planOf(root).settings
  const tracers = middleware.map((one): CurrentSpan | undefined =>
    Reflect.get(typeof one === 'function' ? one : one.use, TRACING),
  )
  return tracers.find(Boolean)?.()
}
