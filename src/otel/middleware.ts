import { type Span, SpanStatusCode, type Tracer, trace } from '@opentelemetry/api'
import type { Middleware, StepInfo } from '../interpreter/ports/fronts.js'
import { isThenable } from '../shared/values.js'

/**
 * Middleware that makes one OpenTelemetry span for each step, inside that of the enclosing step. The spans hold names
 * and outcomes, and no value of the context.
 *
 * @example
 * const App = Interactor.configure({ middleware: [otelMiddleware()] })
 */
export function otelMiddleware({ tracer = trace.getTracer('ni-flow') }: { readonly tracer?: Tracer } = {}): Middleware {
  return (step, next) => {
    const attributes = { 'ni_flow.path': [...step.path], 'ni_flow.role': step.role, 'ni_flow.uid': step.flow.uid }
    return tracer.startActiveSpan(step.name, { attributes }, (span) => {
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
}

function close(span: Span, { status, error }: StepInfo, threw: boolean): void {
  span.setAttribute('ni_flow.status', threw ? 'exception' : status)
  // A thrown value that is not an Error may well be data.
  if (threw) span.recordException(error instanceof Error ? error : `A value of type ${typeof error} was thrown`)
  if (status === 'failure') span.setStatus({ code: SpanStatusCode.ERROR })
  span.end()
}
