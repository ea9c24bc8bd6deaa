import { nanoid } from 'nanoid'
import { snapshot } from '../../context/copy.js'
import { withMarksOf } from '../../context/origins.js'
import { isSameData, ownParse, withParse } from '../../context/parses.js'
import type { Noted, Parses } from '../../context/slots.js'
import type { Verdict } from '../../contract/check.js'
import type { Declaration, Declarations } from '../../contract/declaration.js'
import { contractError } from '../../contract/issues.js'
import { recheck } from '../../contract/recheck.js'
import { RunError } from '../../shared/errors.js'
import type { WaitNode } from '../../tree/durable-nodes.js'
import { encodeKeys } from '../format/keys.js'
import { corrupt, type QueuedSignal, type WaitState } from '../format/row.js'
import type { SavedRun } from '../running/saved/saved-run.js'

export type Payload = Record<string, unknown>

/** Whether the wait is over once `signal` has counted. */
export function completes({ needs, signals }: WaitNode, received: readonly string[], signal?: string): boolean {
  const has = ({ name }: { name: string }): boolean => name === signal || received.includes(name)
  return needs === 'all' ? signals.every(has) : signals.some(has)
}

/**
 * Checks what a signal brings against a wait, and returns it parsed. Each of several signals may bring only some keys,
 * but the one that completes an `all` must leave none missing. `notes` tell what a job has parsed already.
 */
export async function parsePayload(
  flow: string,
  wait: WaitNode,
  signal: string,
  payload: Payload,
  { received, brought }: Pick<WaitState, 'received' | 'brought'> = { received: [], brought: [] },
  notes?: ReadonlyMap<string, Parses>,
): Promise<Payload> {
  const provide = wait.provide as Declarations
  const stray = Object.keys(payload).find((key) => !provide.has(key))
  if (stray !== undefined) {
    const listed = provide.size > 0 ? `only ${[...provide.keys()].join(', ')}` : 'no keys'
    const problem = `The signal \`${signal}\` of ${flow} may bring ${listed}, and not \`${stray}\`.`
    throw new RunError('bad_payload', `${problem} Leave it out, or add it to the wait's \`provide\`.`)
  }
  const isLast = (wait.needs === 'all' || wait.signals.length === 1) && completes(wait, received, signal)
  const parsed: Payload = {}
  for (const declaration of provide.values()) {
    const { key } = declaration
    const isGiven = Object.hasOwn(payload, key)
    if (!isGiven && (!isLast || brought.includes(key))) continue
    const value = isGiven ? payload[key] : undefined
    const verdict = await parseKey(declaration, value, notes?.get(key))
    if (verdict.issues)
      throw contractError(flow, key, value, verdict.issues, `Send \`${signal}\` with a value that does.`)
    if (isGiven || verdict.value !== undefined) parsed[key] = verdict.value
  }
  return parsed
}

async function parseKey({ check, schema }: Declaration, value: unknown, parses: Parses): Promise<Verdict> {
  if (!check) return { value }
  const parse = ownParse({ value, parses }, schema)
  if (!parse) return check(value, true)
  if (parse.lacksInput) return { value }
  const verdict = await recheck(check, { input: parse.input, value }, isSameData, true)
  return verdict.issues ? verdict : { value }
}

/** The notes of a key that a wait has taken. `given` is what came for it, and `value` what the wait made of that. */
export function notesOfTaken(given: Noted, value: unknown, schema: object | undefined): Parses {
  if (!schema || ownParse(given, schema)) return given.parses
  return withMarksOf(given, withParse(given, value, { schema, input: given.value }))
}

/** What a job wrote, cut down to what the wait lists. A wait that lists nothing takes it all. */
export function fromJob({ provide }: WaitNode, payload: Payload): Payload {
  return Object.fromEntries(Object.entries(payload).filter(([key]) => provide.size === 0 || provide.has(key)))
}

export async function writeSignal(
  saved: SavedRun,
  signal: string,
  payload: Payload,
  id = nanoid(),
): Promise<QueuedSignal> {
  const { storage, flow } = saved
  const entries = Object.entries(snapshot(payload)).map(([key, value]) => [key, storage.serializer.byKey(key, value)])
  const what = `The signal \`${signal}\` of ${flow.name}`
  const json = entries.length > 0 ? await encodeKeys(storage, flow.name, what, Object.fromEntries(entries)) : undefined
  return { id, signal, at: saved.clock.now(), payload: json }
}

export async function readPayload(
  { storage, row }: SavedRun,
  { payload }: Pick<QueuedSignal, 'payload'>,
): Promise<Payload> {
  const decoded = await storage.serializer.decode(payload).catch((error) => {
    throw error instanceof RunError ? error : corrupt(row, error)
  })
  const { values } = Object(decoded)
  if (!values) throw corrupt(row)
  return values
}
