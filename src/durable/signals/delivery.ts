import { type RunResult, requireServices } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import { isCodecFault } from '../format/codec.js'
import type { QueuedSignal } from '../format/row.js'
import { listensFor, waitsIn } from '../positions/waits-ahead.js'
import { post } from '../rows/changes.js'
import { sizeOfSignals, withoutSetAside, withSignal } from '../rows/mailboxes.js'
import { advance } from '../running/driver/run.js'
import { runPutOffJobs } from '../running/jobs/put-off-turns.js'
import { checkFlow, type Waits, waitsFor } from '../running/saved/flow-match.js'
import { savedResult } from '../running/saved/saved-result.js'
import type { SavedRun } from '../running/saved/saved-run.js'
import { Lease } from '../store/lease.js'
import { hasSeen } from './mailbox.js'
import { type Payload, parsePayload, writeSignal } from './payload.js'

/** Stores a signal, and runs the run if that is what it waits for. Returns `undefined` if the row has changed. */
export async function deliver(
  saved: SavedRun,
  signal: string,
  payload: Payload,
): Promise<[RunResult, RunResult['delivery']] | undefined> {
  const { deliveryId } = saved.options
  const isNamed = deliveryId !== undefined
  const waits = waitsFor(saved, signal)
  const { current, later } = waits
  checkSignal(saved, signal)
  requireServices(saved.root, saved.options)
  const isRepeat = isNamed && !saved.isFinished && (await hasSeen(saved, saved.mailbox, deliveryId))
  if (isRepeat === undefined) return undefined
  const isWanted = !isRepeat && (current !== undefined || later.length > 0)
  const queued = isWanted ? await accept(saved, signal, payload, waits) : undefined
  const mailbox = queued ? withSignal(withoutSetAside(saved.mailbox, signal), queued, isNamed) : saved.mailbox

  const isAwaitedNow = isWanted && current !== undefined && saved.isIdle
  const result = saved.isDue || isAwaitedNow ? undefined : await resultUnlessCodecFails(saved)
  if (result) {
    // This may be the repeat of a call whose process died after the run had succeeded.
    await runPutOffJobs(saved, saved.head.next)
    if (!queued) return [result, 'late']
    return (await saved.storage.swap(saved.row, post(saved, mailbox))) ? [result, 'queued'] : undefined
  }
  checkFlow(saved)
  const lease = await Lease.take(saved, mailbox)
  if (!lease) return undefined
  // After a fault the signal is withdrawn, so that its sender can send it again. One with a `deliveryId` stays: a
  // repeat of it may already have been told 'late'.
  const { result: latest, used } = await advance(saved, lease, { withdraw: isNamed ? undefined : queued?.id })
  if (used.has(queued?.id ?? deliveryId ?? '')) return [latest, 'applied']
  const isKeptForLater = isWanted && latest.status === 'waiting' && later.length > 0
  return [latest, isKeptForLater ? 'queued' : 'late']
}

/**
 * Returns `undefined` if a codec fails for an idle run. The caller then takes the run up, so that the fault counts
 * toward marking it stuck.
 */
function resultUnlessCodecFails(saved: SavedRun): Promise<RunResult | undefined> {
  return savedResult(saved).catch((fault) => {
    if (saved.isIdle && isCodecFault(fault)) return undefined
    throw fault
  })
}

/** Checks a signal, and gives it as it is to be stored. */
async function accept(saved: SavedRun, signal: string, payload: Payload, waits: Waits): Promise<QueuedSignal> {
  await checkPayload(saved, signal, payload, waits)
  const queued = await writeSignal(saved, signal, payload, saved.options.deliveryId)
  checkRoom(saved, queued, waits.current !== undefined)
  return queued
}

function checkSignal({ root, flow }: SavedRun, signal: string): void {
  const waits = waitsIn(root)
  if (waits.some((wait) => listensFor(wait, signal))) return
  const names = new Set(waits.flatMap(({ signals }) => signals.map(({ name }) => name)))
  throw new RunError(
    'unknown_signal',
    `${flow.name} has no signal \`${signal}\`. Its signals are: ${[...names].join(', ') || 'none'}.`,
  )
}

/**
 * If the run is idle at a wait for this signal, that wait checks the payload. Otherwise any wait that may get the
 * signal can accept it.
 */
async function checkPayload(
  { flow, head, row }: SavedRun,
  signal: string,
  payload: Payload,
  { current, later }: Waits,
): Promise<void> {
  if (current && !row.leased) return void (await parsePayload(flow.name, current, signal, payload, head.wait))
  const waits = current ? [current, ...later] : later
  await Promise.any(waits.map((wait) => parsePayload(flow.name, wait, signal, payload))).catch(({ errors }) => {
    throw errors[0]
  })
}

/** The awaited signal has room of its own, so that early ones cannot keep it out. */
function checkRoom({ storage, flow, mailbox }: SavedRun, queued: QueuedSignal, isAwaited: boolean): void {
  const size = (mailbox.pagedSize ?? 0) + sizeOfSignals([...mailbox.letters, queued])
  if (!isAwaited || size > 3 * storage.maxBytes) storage.checkSize(`The list of signals for ${flow.name}`, size)
}
