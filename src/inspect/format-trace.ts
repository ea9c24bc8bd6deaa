import type { Trace } from '../interpreter/ports/fronts.js'
import { UsageError } from '../shared/errors.js'
import { drawTree, type Line, oneLine } from './text.js'

/**
 * Draws the trace of a result as a tree, one line a step.
 *
 * @example
 * class Ping extends Interactor {
 *   perform() {}
 * }
 * console.log(formatTrace(await Ping.perform({}, { trace: true })))
 */
export function formatTrace(result: { readonly trace: Trace | undefined }): string {
  if (!result?.trace) {
    throw new UsageError(
      'no_trace',
      'formatTrace() takes a result with a trace. Call perform(params, { trace: true }).',
    )
  }
  const root = toLine(result.trace)
  return [oneLine(root.text), ...drawTree(root)].join('\n')
}

function toLine({ name, role, status, duration, attempts, recovered, changed, steps }: Trace): Line {
  const facts = [
    status,
    status !== 'skipped' && `${Number(duration.toFixed(1))} ms`,
    attempts > 1 && `${attempts} attempts`,
    recovered && `recovered from ${recovered}`,
    changed.length > 0 && `wrote ${changed.join(' ')}`,
  ]
  return {
    text: `${role === 'step' ? '' : `${role} `}${name}: ${facts.filter(Boolean).join(', ')}`,
    below: steps.map(toLine),
  }
}
