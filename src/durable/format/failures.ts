import type { Failure } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import type { Serializer } from './serializer.js'

export interface SavedFailure {
  readonly code: string
  readonly step: string
  /** devalue's JSON of `{ values: { details } }`. */
  readonly details?: unknown
}

interface Owner {
  readonly flow: { readonly name: string }
  readonly storage: { readonly serializer: Serializer }
  report(error: unknown): void
}

/** It never throws: a run must be able to stop. Details that cannot be saved are left out, and reported. */
export async function saveFailure(owner: Owner, { code, step, details }: Failure): Promise<SavedFailure> {
  if (details === undefined) return { code, step }
  try {
    return {
      code,
      step,
      details: JSON.parse(await owner.storage.serializer.encode(owner.flow.name, { values: { details } })),
    }
  } catch (fault) {
    const { code: kind, message } = fault as RunError
    owner.report(new RunError(kind, `The reason \`${code}\` of \`${step}\` is stored without its details. ${message}`))
    return { code, step }
  }
}

export async function loadFailure({ storage }: Owner, { code, step, details: json }: SavedFailure): Promise<Failure> {
  const data = json === undefined ? undefined : await storage.serializer.decode(json)
  return { code, details: (data as { values: { details: unknown } } | undefined)?.values.details, step }
}
