import {
  type Context,
  context,
  isSpanContextValid,
  type Link,
  ROOT_CONTEXT,
  type SpanContext,
  trace,
} from '@opentelemetry/api'
import type { CurrentSpan, Tracing } from '../interpreter/ports/fronts.js'

// A stored run goes on in parts, days apart. Each part's first span is linked to that of the part before.

/** Its trace, its id and its flags. */
export function nameOf(span: SpanContext): string | undefined {
  return isSpanContextValid(span) ? `${span.traceId}-${span.spanId}-${span.traceFlags.toString(16)}` : undefined
}

function spanNamed(name: string): SpanContext {
  const [traceId = '', spanId = '', flags = '0'] = name.split('-')
  return { traceId, spanId, traceFlags: Number.parseInt(flags, 16) }
}

export const activeSpan: CurrentSpan = () => {
  const span = trace.getSpanContext(context.active())
  return span && nameOf(span)
}

export function linksOf(tracing: Tracing | undefined): Link[] {
  return tracing?.earlier && !tracing.current ? [{ context: { ...spanNamed(tracing.earlier), isRemote: true } }] : []
}

/** In a worker, the active span is whatever was active when the worker started. Each part gets a trace of its own. */
export function parentOf(tracing: Tracing | undefined): Context {
  const active = context.active()
  if (!tracing?.isInWorker) return active
  if (!tracing.current) return ROOT_CONTEXT
  const first = spanNamed(tracing.current)
  return trace.getSpanContext(active)?.traceId === first.traceId ? active : trace.setSpanContext(ROOT_CONTEXT, first)
}
