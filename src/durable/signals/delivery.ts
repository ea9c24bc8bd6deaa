import { type RunResult, requireServices } from '../../interpreter/ports/durable.js'
import { RunError } from '../../shared/errors.js'
import type { QueuedSignal } from '../format/row.js'
import { listensFor, waitsIn } from '../positions/waits-ahead.js'
import { advance } from '../running/advance.js'
import { savedResult } from '../running/saved-result.js'
import type { SavedRun, Waits } from '../running/saved-run.js'
import { Lease } from '../store/lease.js'
import { hasSeen, post, sizeOf, withSignal } from './mailbox.js'
import { type Payload, parsePayload, writeSignal } from './payload.js'

/** Stores a signal, and runs the run if that is what it waits for. Returns `undefined` if the row has changed. */
export async function deliver(
  saved: SavedRun,
  signal: string,
  payload: Payload,
): Promise<[RunResult, RunResult['delivery']] | undefined> {
  const { deliveryId } = saved.options
  const isNamed = deliveryId !== undefined
  const waits = saved.waitsFor(signal)
  const { current, later } = waits
  checkSignal(saved, signal)
  requireServices(saved.root, saved.options)
  const isRepeat = isNamed && !saved.isFinished && (await hasSeen(saved, saved.mailbox, deliveryId))
  if (isRepeat === undefined) return undefined
  let queued: QueuedSignal | undefined
  if (!isRepeat && (current || later.length > 0)) {
    await checkPayload(saved, signal, payload, waits)
    queued = await writeSignal(saved, signal, payload, deliveryId)
    checkRoom(saved, queued, current !== undefined)
  }
  const { setAside } = saved.mailbox
  const found = setAside?.signal === signal ? { ...saved.mailbox, setAside: undefined } : saved.mailbox
  const mailbox = queued ? withSignal(found, queued, isNamed) : saved.mailbox

  if (!saved.isDue && !(queued && current && saved.isIdle)) {
    const result = await savedResult(saved)
    if (!queued) return [result, 'late']
    return (await post(saved, mailbox)) ? [result, 'queued'] : undefined
  }
  saved.checkFlow()
  const lease = await Lease.take(saved, mailbox)
  if (!lease) return undefined
  // A signal with a `deliveryId` stays after a fault, since a repeat of it may already have been told 'late'.
  const [result, used] = await advance(saved, lease, { withdraw: isNamed ? undefined : queued?.id })
  if (used.has(queued?.id ?? deliveryId ?? '')) return [result, 'applied']
  const isKept = queued && result.status === 'waiting' && (!current || later.length > 0)
  return [result, isKept ? 'queued' : 'late']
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

/** An idle run's own wait decides. Otherwise it is not known which wait will get the signal, so any may accept it. */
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
  const size = (mailbox.pagedSize ?? 0) + sizeOf([...mailbox.letters, queued])
  if (!isAwaited || size > 3 * storage.maxBytes) storage.checkSize(`The list of signals for ${flow.name}`, size)
}
