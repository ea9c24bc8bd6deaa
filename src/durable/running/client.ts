import { nanoid } from 'nanoid'
import {
  amend,
  planOf,
  type RunClient,
  type RunOptions,
  type RunResult,
  requireServices,
  type StoredFlow,
  valuesOf,
} from '../../interpreter/ports/durable.js'
import { RunError, UsageError } from '../../shared/errors.js'
import { extended, isRecord, typeName } from '../../shared/values.js'
import type { InteractorNode } from '../../tree/nodes.js'
import { wholeOf } from '../format/contexts.js'
import { EMPTY_MAILBOX, FORMAT, printMailbox, printState } from '../format/row.js'
import { deliver } from '../signals/delivery.js'
import { post } from '../signals/mailbox.js'
import { Lease } from '../store/lease.js'
import { bytesOf, checkId, type Storage } from '../store/storage.js'
import { advance } from './advance.js'
import { withCancel } from './faults.js'
import { savedResult } from './saved-result.js'
import { newId, SavedRun, type Source } from './saved-run.js'

const TAKEN = { ...EMPTY_MAILBOX, token: 1, attempts: 1, isHeld: true }

/** What a class's `perform`, `resume`, `findRun` and `cancelRun` do. Each loop goes round when a row has changed. */
export class StoreClient implements RunClient {
  constructor(readonly storage: Storage) {}

  async start(flow: StoredFlow, root: InteractorNode, given: unknown, options: RunOptions): Promise<RunResult> {
    const { storage } = this
    const source = { storage, flow, options }
    const { action } = planOf(root)
    const { uid = nanoid() } = options
    checkId('A uid', uid)
    checkId(`The uniqueId of ${flow.name}`, flow.id)
    if (!isAction(flow, action, root)) {
      const advice = 'Assign it to a static field of a class, so that another process can find it.'
      throw new UsageError(
        'unnamed_flow',
        `This chain of ${flow.name} is stored, and is not one of its actions. ${advice}`,
      )
    }
    requireServices(root, options.env)
    const params = valuesOf(root, given)
    const row = {
      uid,
      flow: flow.id,
      parent: null,
      status: 'running',
      state: '',
      mailbox: printMailbox(TAKEN),
      wakeAt: null,
    } as const
    const stored = extended(row, { revision: 0, leased: true, updatedAt: Date.now() })
    const saved = new SavedRun(source, stored, { format: FORMAT, head: { action, id: newId() } }, EMPTY_MAILBOX)
    const context = await saved.contexts.save(wholeOf(params), { role: 'root' })
    const at = saved.clock.now()
    saved.startWith([
      { type: 'start', at, params: context },
      saved.outline.entry,
      { type: 'position', at, now: 0, root: context },
    ])
    storage.checkSize(`The context of ${flow.name}`, bytesOf(...saved.tail))
    const state = printState(saved.head, saved.tail)
    const sentAt = performance.now()
    if (!(await storage.backend.insert({ ...row, state }, storage.lease))) return this.join(source, uid, action)
    saved.row = { ...stored, state }
    return (await advance(saved, new Lease(saved, TAKEN, sentAt), { params }))[0]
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
      const delivered = await deliver(
        await SavedRun.get({ storage: this.storage, flow, options }, uid),
        signal,
        payload,
      )
      if (delivered) return amend(delivered[0], { delivery: delivered[1] })
    }
  }

  async find(flow: StoredFlow, uid: string, options: RunOptions): Promise<RunResult | undefined> {
    const saved = await SavedRun.find({ storage: this.storage, flow, options }, uid)
    return saved && savedResult(saved)
  }

  async cancel(flow: StoredFlow, uid: string, options: RunOptions): Promise<RunResult> {
    const { storage } = this
    for (;;) {
      const saved = await SavedRun.get({ storage, flow, options }, uid)
      if (saved.isFinished) return savedResult(saved)
      requireServices(saved.root, options.env)
      // A run that only waits is left for code that has its steps. One that is in trouble must have a way out.
      if (!saved.isInterrupted && !saved.mailbox.stuck) saved.checkFlow()
      const mailbox = withCancel(saved.mailbox)
      if (saved.row.leased) {
        if (!(await post(saved, mailbox))) continue
        storage.cancels.notify(uid)
        return savedResult(saved)
      }
      const lease = await Lease.take(saved, mailbox)
      if (lease) return (await advance(saved, lease))[0]
    }
  }

  /** A second start gives the first one's result, and takes the run up if it has work that no process is doing. */
  private async join(source: Source, uid: string, action: string): Promise<RunResult> {
    const saved = await SavedRun.get(source, uid)
    if (saved.head.action !== action) {
      const problem = `The run ${uid} of ${source.flow.name} is one of \`${saved.head.action}\`, not of \`${action}\``
      throw new RunError('wrong_flow', `${problem}. Give each action's run a uid of its own.`)
    }
    if (!saved.isDue) return savedResult(saved)
    saved.checkFlow()
    const lease = await Lease.take(saved, saved.mailbox)
    return lease ? (await advance(saved, lease))[0] : savedResult(saved)
  }
}

function isAction(flow: StoredFlow, action: string, root: InteractorNode): boolean {
  try {
    return flow.action(action) === root
  } catch {
    return false
  }
}
