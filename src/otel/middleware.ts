import { type Span, SpanStatusCode, type Tracer, trace } from '@opentelemetry/api'
import type { Middleware, StepInfo } from '../interpreter/ports/fronts.js'
import { TRACING, type Tracing } from '../interpreter/ports/fronts.js'
import { isThenable } from '../shared/values.js'
import { activeSpan, linksOf, nameOf, parentOf } from './stored-runs.js'

/**
 * Middleware that makes one OpenTelemetry span for each step, inside that of the enclosing step. The spans hold names
 * and outcomes, and no value of the context.
 *
 * @example
 * const App = Interactor.configure({ middleware: [otelMiddleware()] })
 */
export function otelMiddleware({
  tracer = trace.getTracer('ni-flow'),
}: {
  readonly tracer?: Tracer | undefined
} = {}): Middleware {
  const middleware: Middleware = (step, next) => {
    const attributes = { 'ni_flow.path': [...step.path], 'ni_flow.role': step.role, 'ni_flow.uid': step.flow.uid }
    const tracing: Tracing | undefined = Reflect.get(step, TRACING)
    return tracer.startActiveSpan(step.name, { attributes, links: linksOf(tracing) }, parentOf(tracing), (span) => {
      if (tracing) tracing.current ??= nameOf(span.spanContext())
      const end = (): void => close(span, step, false)
      const crash = (): void => close(span, step, true)
      // No `await`, so that it also works under `performSync`. An exception stands although it is caught here.
      try {
        const running = next()
        return isThenable(running) ? running.then(end, crash) : end()
      } catch {
        return crash()
      }
    })
  }
  return Object.defineProperty(middleware, TRACING, { value: activeSpan })
}

function close(span: Span, { status, error }: StepInfo, threw: boolean): void {
  span.setAttribute('ni_flow.status', threw ? 'exception' : status)
  // A thrown value that is not an Error may well be data.
  if (threw) span.recordException(error instanceof Error ? error : `A value of type ${typeof error} was thrown`)
  if (status === 'failure') {
    span.setStatus({ code: SpanStatusCode.ERROR })
    span.setAttribute('error.type', threw ? typeOf(error) : 'failure')
  }
  span.end()
}

/** `_OTHER` is OpenTelemetry's word for an error of no known type. */
function typeOf(error: unknown): string {
  if (!(error instanceof Error)) return '_OTHER'
  return (error.name === 'Error' && error.constructor.name) || String(error.name)
}
