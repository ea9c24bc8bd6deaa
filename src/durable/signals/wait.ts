import { snapshot } from '../../context/copy.js'
import { BASE } from '../../context/errors.js'
import type { Parses } from '../../context/slots.js'
import type { Declarations } from '../../contract/declaration.js'
import {
  type Address,
  addressOf,
  aim,
  ask,
  attempt,
  callHook,
  enterTrial,
  type Routine,
  remind,
  restoreFailure,
  returnFromStep,
  type Scope,
} from '../../interpreter/ports/durable.js'
import { UsageError } from '../../shared/errors.js'
import { extended, typeName } from '../../shared/values.js'
import type { WaitNode } from '../../tree/durable-nodes.js'
import { loadFailure } from '../format/failures.js'
import type { Mailbox, QueuedSignal, WaitState } from '../format/row.js'
import { listensFor } from '../positions/waits-ahead.js'
import { renew } from '../rows/changes.js'
import type { Accounts } from '../running/accounts/accounts.js'
import type { Replay } from '../running/accounts/replay.js'
import { savePosition } from '../running/driver/pause.js'
import type { UnusedAnswers } from '../running/problems/unused-answers.js'
import type { Session } from '../running/session/session.js'
import { readNotes } from './job-notes.js'
import { completes, fromJob, notesOfTaken, type Payload, parsePayload, readPayload } from './payload.js'
import { withoutPrivateKeys } from './private-answers.js'

/**
 * `late`: a job has answered after its own wait has passed. `deadline`: the time is up, but the mailbox must be read
 * once more before the wait times out.
 */
type WaitEvent =
  | { readonly kind: 'signal' | 'late'; readonly queued: QueuedSignal }
  | { readonly kind: 'cancel' | 'deadline' | 'timeout' | 'reminder' }

const NO_NOTES: ReadonlyMap<string, Parses> = new Map()

interface Wait {
  readonly node: WaitNode
  readonly scope: Scope
  readonly address: Address
  readonly state: WaitState
  readonly session: Session
  readonly replay: Replay
  readonly unusedAnswers: UnusedAnswers
  /** The mailbox has been read since the deadline, and so has every signal that was stored before it. */
  hasLastSignals: boolean
}

export function* runWait(node: WaitNode, scope: Scope, accounts: Accounts): Routine {
  const { session, replay, unusedAnswers } = accounts
  const { strand } = scope
  const isRestored = session.reentry.restore(scope)
  if (node.onTimeout && scope.cursor === 0) return yield scope.execute(node.onTimeout)
  const state = isRestored ? snapshot(session.saved.head.wait as WaitState) : yield* arrive(node, scope)
  const wait = { node, scope, address: addressOf(scope), state, session, replay, unusedAnswers, hasLastSignals: false }
  returnFromStep(strand, undefined)

  for (let isSaved = isRestored; scope.mayProceed(); isSaved = true) {
    const event = isSaved ? nextEvent(wait, session.lease.mailbox) : undefined
    switch (event?.kind) {
      case 'cancel':
        return strand.stop('cancelled')
      case 'deadline':
        yield* readLastSignals(wait)
        break
      case 'timeout':
        return yield* timeOut(wait)
      case 'reminder':
        state.remindAt = undefined
        if (node.reminder) yield* remind(node.reminder.run, scope)
        break
      case 'late':
        session.inbox.use(event.queued)
        unusedAnswers.raiseDoubt(event.queued)
        break
      case 'signal':
        yield* judge(wait, event.queued)
        if (completes(node, state.received)) return forgoRest(wait)
        break
      default: {
        const facts = { wait: snapshot(state), waitingFor: missingFrom(wait) }
        yield* savePosition(accounts, scope, facts, (mailbox) => !nextEvent(wait, mailbox))
      }
    }
  }
}

/**
 * Renews the lease in order to read the mailbox. A holder sees that only when it writes, and a slow reminder or
 * condition may have run since the last write.
 */
function* readLastSignals(wait: Wait): Routine {
  const { scope, session } = wait
  yield* session.store.await(scope, () => session.lease.write(renew))
  wait.hasLastSignals = true
}

function missingFrom({ node, state }: Wait): string[] {
  return node.signals.map(({ name }) => name).filter((name) => !state.received.includes(name))
}

function forgoRest(wait: Wait): void {
  for (const signal of missingFrom(wait)) forgo(wait, signal)
}

function forgo({ session, address, unusedAnswers }: Wait, signal: string): void {
  const job = session.answers.forgo(address, signal)
  if (job) unusedAnswers.onWaitPassed(job)
}

/** A signal that was accepted by the deadline wins over the timeout, however late a process gets to it. */
function nextEvent(wait: Wait, mailbox: Mailbox): WaitEvent | undefined {
  const { node, scope, state, session, replay, unusedAnswers } = wait
  const { deadline = Infinity, remindAt = Infinity } = state
  const { inbox, answers } = session
  if (mailbox.cancel) return { kind: 'cancel' }
  // If an earlier pass timed out here, this one must too. Only the signals that the earlier pass had checked still
  // count.
  const hasTimedOut = replay.has(scope, 'timeout')
  const hasLost = ({ id }: QueuedSignal): boolean => hasTimedOut && !replay.has(scope, `signal ${id}`)
  for (const queued of inbox.signals(mailbox)) {
    if (!answers.isStale(queued)) {
      if (isAwaited(wait, queued) && queued.at < deadline && !hasLost(queued)) return { kind: 'signal', queued }
    } else if (unusedAnswers.raisesDoubt(queued)) return { kind: 'late', queued }
    else inbox.use(queued)
  }
  const now = scope.run.clock.now()
  const mayLackSignals = node.signals.length > 0 && !wait.hasLastSignals
  if (hasTimedOut) return { kind: 'timeout' }
  if (now >= deadline) return { kind: mayLackSignals ? 'deadline' : 'timeout' }
  return now >= remindAt ? { kind: 'reminder' } : undefined
}

function isAwaited({ node, address, state, session }: Wait, queued: QueuedSignal): boolean {
  const { signal } = queued
  return listensFor(node, signal) && !state.received.includes(signal) && session.answers.isFor(address, queued)
}

function* arrive({ timeout, reminder }: WaitNode, scope: Scope): Routine<WaitState> {
  const now = scope.run.clock.now()
  const state = { received: [], brought: [], remindAt: reminder && now + reminder.after }
  if (typeof timeout !== 'object')
    return extended(state, { deadline: timeout === undefined ? undefined : now + timeout })
  const date = yield* ask(scope, timeout)
  const deadline = date instanceof Date ? date.getTime() : NaN
  if (Number.isNaN(deadline) && scope.strand.ok) {
    const problem = `the time of a wait must be a valid Date, not ${typeName(date)}`
    scope.strand.throw(new UsageError('bad_option', `In ${scope.interactor}, ${problem}.`))
  }
  return { ...state, deadline }
}

function* timeOut(wait: Wait): Routine {
  const { node, scope, session, replay } = wait
  const { signals, onTimeout } = node
  if (signals.length === 0) return
  forgoRest(wait)
  session.inbox.version++
  if (onTimeout) {
    yield* replay.decision(scope, 'timeout')
    aim(scope, onTimeout, undefined)
    yield scope.execute(onTimeout)
  } else {
    scope.errors.push({ key: BASE, message: `Timed out waiting for ${signals.map(({ name }) => name).join(', ')}` })
    scope.strand.stop('failure')
  }
}

/**
 * Uses up a signal. Its `when` condition sees the payload's keys. Only if that holds does the signal count, and the
 * keys reach the context.
 */
function* judge(wait: Wait, queued: QueuedSignal): Routine {
  const { node, scope, state, session, replay, unusedAnswers } = wait
  const { id, signal, job } = queued
  const { strand, run } = scope
  const { inbox, answers, saved } = session
  inbox.use(queued)
  answers.take(queued)
  unusedAnswers.onTaken(queued)
  const sent = queued.payload ? yield* session.store.await(scope, () => readPayload(saved, queued)) : {}
  if (!sent) return
  const given = withoutPrivateKeys(saved, queued, wait.address, sent)
  if (job?.failure) {
    const { reason } = job
    restoreFailure(strand, reason && (yield* session.store.await(scope, () => loadFailure(saved, reason))))
    scope.errors.push(...job.failure)
    return strand.stop('failure')
  }
  const notes = job ? yield* session.store.await(scope, () => readNotes(saved, queued, given)) : NO_NOTES
  if (!notes) return
  let payload: Payload | undefined
  const parse = async (): Promise<void> => {
    try {
      payload =
        job && node.provide.size === 0
          ? given
          : await parsePayload(scope.interactor, node, signal, job ? fromJob(node, given) : given, state, notes)
    } catch (error) {
      // The payload was never checked against this wait, or the flow has changed since. A sender can send a better one,
      // so only report it. A job cannot, so throw.
      if (job) throw error
      run.report(error)
    }
  }
  yield attempt(scope, signal, parse, () => undefined)
  if (!payload) return inbox.refuse(queued)

  const trial = enterTrial(scope, node.provide as Declarations)
  for (const [key, value] of Object.entries(payload)) {
    const { schema } = (node.provide as Declarations).get(key) ?? {}
    trial.values.set(key, value, notesOfTaken({ value: given[key], parses: notes.get(key) }, value, schema))
  }
  yield callHook(scope, 'onCheckingContinueSignal', [signal])
  const when = node.signals.find(({ name }) => name === signal)?.when
  const holds = scope.mayProceed() && (yield* replay.decision(trial, `signal ${id}`, when && (() => ask(trial, when))))
  if (holds) {
    trial.values.merge()
    state.received.push(signal)
    state.brought.push(...Object.keys(payload))
    if (!job) forgo(wait, signal)
  } else {
    inbox.refuse(queued)
  }
  if (scope.mayProceed()) yield callHook(scope, 'onContinueSignalChecked', [signal, holds])
}
