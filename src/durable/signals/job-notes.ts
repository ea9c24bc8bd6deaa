// A job's answer brings the parse notes of its values, so that the run does not parse them again.
import type { Parses } from '../../context/slots.js'
import type { Layer } from '../format/contexts.js'
import { encodeKeys } from '../format/keys.js'
import { ParseNotes } from '../format/parse-notes.js'
import type { QueuedSignal, SentNote } from '../format/row.js'
import type { SavedRun } from '../running/saved/saved-run.js'
import { type Payload, readPayload } from './payload.js'

export async function writeNotes(run: SavedRun, written: Layer): Promise<SentNote[] | undefined> {
  const sent: SentNote[] = []
  for (const slot of written) {
    for (const { text, input } of ParseNotes.of(run.root).print(slot, run.storage)) {
      // The run can go on without an input, as it does when its own context cannot keep one.
      const json = input === undefined ? undefined : await encodeInput(run, input).catch(() => undefined)
      sent.push({ key: slot.key, text, input: json })
    }
  }
  return sent.length > 0 ? sent : undefined
}

function encodeInput({ storage, flow }: SavedRun, input: unknown): Promise<unknown> {
  return encodeKeys(storage, flow.name, `The input of a schema of ${flow.name}`, { input })
}

/** By key. */
export async function readNotes(run: SavedRun, queued: QueuedSignal, given: Payload): Promise<Map<string, Parses>> {
  const byKey = new Map<string, Parses>()
  for (const [key, value] of Object.entries(given)) {
    const printed = []
    for (const { text, input: payload } of queued.job?.notes?.filter((note) => note.key === key) ?? []) {
      const { input } = payload === undefined ? ({} as Payload) : await readPayload(run, { payload })
      printed.push({ text, input })
    }
    byKey.set(key, ParseNotes.of(run.root).read(key, value, printed))
  }
  return byKey
}
