import type { Failure } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import { isCodecFault } from './codec.js'
import { encodeKeys, type KeyStorage } from './keys.js'

export interface SavedFailure {
  readonly code: string
  readonly step: string
  /** devalue's JSON of `{ values: { details } }`. */
  readonly details?: unknown
}

interface FailureStore {
  readonly flow: { readonly name: string }
  readonly storage: KeyStorage
  readonly contexts: { readonly isLenient: boolean }
  report(error: unknown): void
}

/** It never throws: a run must be able to stop. Details that cannot be saved are left out, and reported. */
export async function saveFailure(
  owner: FailureStore,
  failure: Failure | undefined,
): Promise<SavedFailure | undefined> {
  if (!failure) return undefined
  const { code, step, details } = failure
  if (details === undefined) return { code, step }
  try {
    const { name } = owner.flow
    return { code, step, details: await encodeKeys(owner.storage, name, `\`details\` in ${name}`, { details }) }
  } catch (fault) {
    const { code: kind, message } = fault as RunError
    owner.report(new RunError(kind, `The reason \`${code}\` of \`${step}\` is stored without its details. ${message}`))
    return { code, step }
  }
}

export async function loadFailure(
  { storage, contexts }: FailureStore,
  saved: SavedFailure | undefined,
): Promise<Failure | undefined> {
  if (!saved) return undefined
  const { code, step, details: json } = saved
  const goWithout = (fault: unknown): undefined => {
    if (!contexts.isLenient || !isCodecFault(fault)) throw fault
  }
  const data = json === undefined ? undefined : await storage.serializer.decode(json).catch(goWithout)
  return { code, details: (data as { values: { details: unknown } } | undefined)?.values.details, step }
}
