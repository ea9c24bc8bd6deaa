import { RunError } from '../../shared/errors.js'
import { extended } from '../../shared/values.js'
import { bytesOf } from '../format/bytes.js'
import { type Layer, wholeOf } from '../format/contexts.js'
import type { EndEntry, Entry } from '../format/entries.js'
import { saveError } from '../format/errors.js'
import { saveFailure } from '../format/failures.js'
import { type Head, type Mailbox, type Problems, printState } from '../format/row.js'
import { isBeside, jobRows } from './job-rows.js'
import { printEntry, sizeOfJournal } from './printing.js'
import { ownProblems, problemsOfJobs, withProblems } from './problems.js'
import type { SavedRun } from './saved-run.js'
import type { SessionJournal } from './session-journal.js'
import { endedHead, endedRow } from './tidy.js'

export interface Ending {
  /** What its jobs had to list. */
  readonly ofJobs: Problems
}

/** Saves the end of a run, whatever its context holds. Returns `undefined`, and saves nothing, if a cancel has beaten a success. */
export async function saveEnding(session: SessionJournal): Promise<Ending | undefined> {
  const { saved, writer, lease, inbox, top, effects } = session
  // The session was given up while this waited for its turn, and the strand no longer says how the run ended.
  if (session.fault) return undefined
  const { history } = saved
  const { errors, invalid, error, outcome, status, failure } = top.strand
  if (status === 'success' && lease.mailbox.cancel) return undefined
  // A job should not lack a key for a codec's passing fault. The ending comes first, though.
  await effects.saveLeftOut((effect) => effects.unlaunched.has(effect)).catch(saved.report)
  const [entries, leftOut] = await lastEntries(session)
  const jobs = [...jobRows(session, effects.unlaunched, true).values()]
  const openJobs = [...history.effects.values()].flatMap((effect) =>
    effect.job && !isBeside(effect) ? effect.job : [],
  )
  const own: Head = extended(endedHead(writer.head, saved), {
    errors,
    invalid,
    error: outcome === 'exception' || error !== undefined ? saveError(error) : undefined,
    failure: failure && (await saveFailure(saved, failure)),
    stoppedAt: history.stop?.address,
    openJobs: openJobs.length > 0 ? openJobs : undefined,
  })
  let ofJobs: Problems = {}
  const edit = await lease.write((mailbox: Mailbox) => {
    if (status === 'success' && mailbox.cancel) return undefined
    ofJobs = problemsOfJobs(inbox, mailbox)
    const listedJobs = [...inbox.signals(mailbox)].flatMap(({ id, job }) => (job?.problems ? id : []))
    const problems = withProblems(ownProblems(saved), ofJobs)
    const head = extended(own, { listedJobs: listedJobs.length > 0 ? listedJobs : undefined, ...problems })
    return extended(endedRow(saved, head, mailbox), { state: printState(head, entries), status, jobs })
  })
  if (edit && leftOut.size > 0) {
    const [fault] = [...leftOut.values()] as [RunError]
    const keys = [...leftOut.keys()].map((key) => `\`${key}\``).join(', ')
    saved.report(
      new RunError(fault.code, `The run ${saved.row.uid} has ended, and is stored without ${keys}. ${fault.message}`),
    )
  }
  return edit && { ofJobs }
}

/** The journal of a finished run, and why each key that it lacks was left out. */
async function lastEntries({
  saved,
  top,
}: SessionJournal): Promise<[entries: string[], leftOut: Map<string, RunError>]> {
  const { history, contexts, storage, clock, flow } = saved
  const { value, status } = top.strand
  const leftOut = new Map<string, RunError>()
  const all = wholeOf(top.values)
  const whole = await contexts.save(all, { isThorough: true, onFault: (key, fault) => leftOut.set(key, fault) })
  const without = (): Layer => all.filter(({ key }) => !leftOut.has(key))
  const end: EndEntry = {
    type: 'end',
    at: clock.now(),
    now: top.values.timeline.now,
    effects: history.lastEffect || undefined,
    root: leftOut.size > 0 ? await contexts.save(without()) : whole,
    // The last step's return value is often an accident, and is dropped in silence.
    value: value === undefined ? undefined : await contexts.saveValue('value', value, true).catch(() => undefined),
  }
  if (history.start && status === 'success') history.start = { ...history.start, params: undefined }
  let extras = keptEntries(saved)
  const print = (): string[] => printEnded(saved, extras, end)
  let entries = print()
  if (bytesOf(...entries) <= storage.maxBytes) return [entries, leftOut]

  // What the run needs least goes first.
  let size = 0
  const fits = (): boolean => {
    entries = print()
    size = sizeOfJournal(saved, endedJournal(saved, extras, end), bytesOf(...entries))
    return size <= storage.maxBytes
  }
  extras = extras.filter(({ type }) => type !== 'timeline')
  if (fits()) return [entries, leftOut]
  extras = []
  if (fits()) return [entries, leftOut]
  end.value = undefined
  if (fits()) return [entries, leftOut]

  const sizes = contexts
    .keysOf(end.root)
    .map(([key, , item]) => [key, JSON.stringify([item, history.heap.reachableFrom([item])]).length] as const)
  for (const [key] of sizes.sort((a, b) => b[1] - a[1])) {
    leftOut.set(key, storage.tooLarge(`The context of ${flow.name}`, size))
    end.root = await contexts.save(without())
    if (fits()) break
  }
  return [entries, leftOut]
}

/** What a finished row keeps if there is room: what it takes to try again, and what has become of its steps. */
export function keptEntries({ history, outline }: SavedRun): Entry[] {
  const outstanding = [...history.effects.values()].filter(({ state }) => state === 'failed' || state === 'abandoned')
  const isOwing = outstanding.length > 0 || history.rollbackErrors.length > 0
  return [
    ...(history.start ? [history.start] : []),
    ...(isOwing || outline.entry.isRelabelled ? [outline.entry] : []),
    ...(isOwing ? history.accountOf(outstanding) : []),
    ...history.timeline.entries,
  ]
}

export function printEnded(saved: SavedRun, kept: readonly Entry[], end: EndEntry): string[] {
  return saved.history.withValues(endedJournal(saved, kept, end)).map((entry) => printEntry(saved, entry))
}

function endedJournal({ history }: SavedRun, kept: readonly Entry[], end: EndEntry): Entry[] {
  return [...kept, ...history.recoveries.values(), end]
}
