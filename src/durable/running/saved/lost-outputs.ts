import { isWritten } from '../../../context/origins.js'
import type { Scope } from '../../../interpreter/ports/durable.js'
import type { Head } from '../../format/row.js'

// An ended row lacks a key that was never written just as it lacks one that could not be stored. `output` must tell them apart.

/** For the head of a run that ends. An empty list says that what the row lacks was never written. */
export function listLostOutputs(
  { run, values, strand }: Scope,
  leftOut: ReadonlyMap<string, unknown>,
): string[] | undefined {
  if (strand.status !== 'success') return undefined
  const { outputs } = run.plan
  const lost = outputs.map(({ key }) => key).filter((key) => leftOut.has(key))
  const hasUnwritten = outputs.some(({ key, optional }) => !optional && !isWritten(values.find(key)))
  return lost.length > 0 || hasUnwritten ? lost : undefined
}

/**
 * The outputs that are lost if the row lacks them. Earlier releases made no list, so for them it is the required ones.
 * Outside strict mode, a schema is left to say whether its key may be missing.
 */
export function lostOutputsOf({ lostOutputs }: Head, { run: { plan } }: Scope): readonly string[] {
  const required = plan.outputs.filter(({ optional, schema }) => !optional && (plan.settings.strict || !schema))
  return lostOutputs ?? required.map(({ key }) => key)
}
