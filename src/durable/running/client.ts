import {
  amend,
  paramsToStore,
  type RunClient,
  type RunOptions,
  type RunResult,
  requireServices,
  type StoredFlow,
} from '../../interpreter/ports/durable.js'
import { toMilliseconds } from '../../shared/duration.js'
import { RunError } from '../../shared/errors.js'
import { isRecord, typeName } from '../../shared/values.js'
import type { InteractorNode } from '../../tree/nodes.js'
import { cancel } from '../operating/cancel.js'
import { startLater } from '../operating/later.js'
import { listRuns } from '../operating/list.js'
import { restart } from '../operating/restart.js'
import { retry } from '../operating/retry.js'
import { settleAndRead } from '../operating/settle.js'
import { whenSettled } from '../operating/watch.js'
import { AT_ONCE } from '../rows/new-rows.js'
import { deliver } from '../signals/delivery.js'
import type { Caller } from '../store/callers.js'
import { Lease } from '../store/lease.js'
import type { Storage } from '../store/storage.js'
import { findCaller } from './caller-lists.js'
import { announce, answerCaller, notingOutage, seeThrough } from './driver/inner-run.js'
import { advance, takeUpIfDue } from './driver/run.js'
import { newRun, runInTheWay } from './driver/start.js'
import { listIfRefused } from './saved/refusals.js'
import { savedResult } from './saved/saved-result.js'
import { SavedRun, type Source } from './saved/saved-run.js'

type OptionsOf<Method extends 'find' | 'retry'> = Parameters<RunClient[Method]>[2]

/** What the statics of a class do with its stored runs. Each loop goes round when a row has changed. */
export class StoreClient implements RunClient {
  constructor(readonly storage: Storage) {}

  async start(flow: StoredFlow, root: InteractorNode, given: unknown, options: RunOptions): Promise<RunResult> {
    const { uid, signal } = options
    const source = { storage: this.storage, flow, options }
    if (uid === undefined) return this.startOrJoin(source, root, given)
    const caller = findCaller(this.storage, root, uid)
    const call = this.startOrJoin(source, root, given, caller)
    if (caller && signal) caller.watch(call, signal as AbortSignal)
    return caller ? answerCaller(caller, source, uid, call) : notingOutage(call, uid)
  }

  private async startOrJoin(source: Source, root: InteractorNode, given: unknown, caller?: Caller): Promise<RunResult> {
    const { storage, flow, options } = source
    requireServices(root, options)
    const params = await paramsToStore(root, given, options)
    const [row, saved] = await newRun(source, root, params, AT_ONCE)
    if (caller) await announce(caller, source, row.uid)
    const sentAt = performance.now()
    if (await storage.backend.insert(row, storage.lease))
      return (await advance(saved, new Lease(saved, AT_ONCE.mailbox, sentAt), { params })).result
    const join = (earlier: SavedRun): Promise<RunResult> =>
      caller ? seeThrough(caller, earlier, () => this.cancel(flow, row.uid, options)) : takeUpIfDue(earlier)
    return runInTheWay(source, saved).then(join).catch(listIfRefused)
  }

  startLater(...[flow, root, params, options]: Parameters<RunClient['startLater']>): Promise<RunResult> {
    return startLater({ storage: this.storage, flow, options }, root, params, options.delay)
  }

  async resume(
    flow: StoredFlow,
    uid: string,
    signal: string,
    payload: unknown = {},
    options: RunOptions,
  ): Promise<RunResult> {
    if (!isRecord(payload)) {
      throw new RunError('bad_payload', `The payload of a signal must be an object of keys, not ${typeName(payload)}.`)
    }
    for (;;) {
      const delivered = await SavedRun.get({ storage: this.storage, flow, options }, uid)
        .then((saved) => deliver(saved, signal, payload))
        .catch(listIfRefused)
      if (delivered) return amend(delivered[0], { delivery: delivered[1] })
    }
  }

  async find(flow: StoredFlow, uid: string, options: OptionsOf<'find'>): Promise<RunResult | undefined> {
    const found = await SavedRun.find({ storage: this.storage, flow, options }, uid)
    const saved = found && options.wait !== undefined ? await whenSettled(found, toMilliseconds(options.wait)) : found
    return saved && savedResult(saved)
  }

  cancel(flow: StoredFlow, uid: string, options: RunOptions): Promise<RunResult> {
    return cancel({ storage: this.storage, flow, options }, uid).catch(listIfRefused)
  }

  retry(flow: StoredFlow, uid: string, options: OptionsOf<'retry'>): Promise<RunResult> {
    const source = { storage: this.storage, flow, options }
    if (options.settled) return settleAndRead(source, uid)
    return (options.restart ? restart : retry)(source, uid).catch(listIfRefused)
  }

  list(...[flow, options]: Parameters<RunClient['list']>): ReturnType<RunClient['list']> {
    return listRuns({ storage: this.storage, flow, options }, options)
  }
}
