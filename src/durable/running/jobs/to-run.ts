import { BASE, type ErrorEntry } from '../../../context/errors.js'
import { ABSENT, Unsaved } from '../../../context/values.js'
import type { Failure } from '../../../interpreter/ports/durable.js'
import type { HandoffNode, JobNode } from '../../../tree/durable-nodes.js'
import type { Layer } from '../../format/contexts.js'
import { saveFailure } from '../../format/failures.js'
import { type Head, hasProblems, type JobReport, type Problems, type QueuedSignal } from '../../format/row.js'
import { answerRun, relist, sendProblems } from '../../rows/changes.js'
import { writeNotes } from '../../signals/job-notes.js'
import { hasSeen } from '../../signals/mailbox.js'
import { fromJob, type Payload, writeSignal } from '../../signals/payload.js'
import { marksOf } from '../../signals/private-answers.js'
import { asProblemsOf, loadProblems, stillWanted, withLateProblems, withProblems } from '../problems/lists.js'
import { waitsFor } from '../saved/flow-match.js'
import { SavedRun } from '../saved/saved-run.js'
import { isLasting } from '../session/faults.js'

// What a job tells its run: its answer, and its problems. Each arrives once, however often the job has run.

/** What a job wrote, or why it failed. */
export interface JobAnswer {
  readonly written: Layer
  readonly errors?: readonly ErrorEntry[]
  readonly failure?: Failure
  readonly ifUnused?: NonNullable<QueuedSignal['job']>['ifUnused']
}

/**
 * What became of an answer. If it is `queued`, the rest is up to the run. It is `late` if the run went on without it, and
 * `unheard` if the run has not waited for it and never will.
 */
export type AnswerFate = 'queued' | 'late' | 'unheard'

/** Whether the run with this head made the job, and not an earlier run with its uid. A job from format 1 cannot tell. */
export function belongsTo({ head }: SavedRun, run: Head): boolean {
  return head.run === undefined || head.run === run.id
}

/** Returns `undefined` if the job's run is gone. */
export async function runOf(job: SavedRun): Promise<SavedRun | undefined> {
  const run = await SavedRun.find(job, job.row.parent as string)
  return run && belongsTo(job, run.head) ? run : undefined
}

/** Throws if today's flow has lost the place of the job's run, so that the job could not answer. */
export async function checkRunCanHear(job: SavedRun, signal: string): Promise<void> {
  const run = await runOf(job)
  if (run) waitsFor(run, signal)
}

/** Sends the job's signal to its run, and leaves the run for a worker. */
export async function sendAnswer(job: SavedRun, node: JobNode | HandoffNode, answer: JobAnswer): Promise<AnswerFate> {
  const { kind, continueFrom: signal = '' } = node
  const { uid } = job.row
  const { effect, place } = job.head
  const reason = await saveFailure(job, answer.failure)
  const sender = effect === undefined || kind === 'handoff' ? { place } : { effect }
  const present = answer.written.filter(({ value }) => value !== ABSENT)
  const payload: Payload = Object.fromEntries(present.map(({ key, value }) => [key, value]))
  const send = async (run: SavedRun, keys: Payload, failure: JobAnswer['errors']): Promise<boolean> => {
    for (const value of Object.values(keys)) if (value instanceof Unsaved) throw value.error
    const sent = present.filter(({ key }) => Object.hasOwn(keys, key))
    const notes = await writeNotes(run, sent)
    const queued = {
      ...(await writeSignal(run, signal, keys, uid)),
      job: { ...sender, failure, reason, ifUnused: answer.ifUnused, marks: marksOf(job), notes },
    }
    return run.storage.swap(run.row, answerRun(run, queued))
  }
  for (;;) {
    const run = await runOf(job)
    if (!run) return 'unheard'
    if (run.isFinished) return run.head.forgoneJobs?.includes(uid) ? 'late' : 'unheard'
    const isRepeat = await hasSeen(run, run.mailbox, uid)
    if (isRepeat === undefined) continue
    if (isRepeat) return 'queued'
    const { later, current: wait = later[0] } = waitsFor(run, signal)
    if (!wait) {
      const hasWaitPassed = run.journal.effects.get(effect ?? 0)?.isForgone
      if (!hasWaitPassed) return 'unheard'
      // With no wait left, an answer is sent only if the run has to put the job in doubt.
      if (answer.ifUnused !== 'inDoubt') return 'late'
    }
    const isSent = await send(run, wait ? fromJob(wait, payload) : {}, answer.errors).catch((fault) => {
      if (!isLasting(fault)) throw fault
      // What the job gave cannot be stored, and would be no different next time.
      return send(run, {}, [{ key: BASE, message: fault.message }])
    })
    if (isSent) return 'queued'
  }
}

/**
 * Adds to what the job's run lists, whether or not that has ended. Returns what the job has to list itself, because its
 * run is gone. `when` tells one such message of a job from its others.
 */
export function listOnRun(job: SavedRun, report: JobReport, when: string): Promise<Problems> {
  const { reruns } = job.head
  return listOnce(job, report, reruns ? `${job.row.uid} ${when} ${reruns}` : `${job.row.uid} ${when}`)
}

/** The same, once for each `id`. */
export async function listOnce(job: SavedRun, report: JobReport, id: string): Promise<Problems> {
  if (!hasProblems(report) && !report.mendedJob) return {}
  const problems = asProblemsOf(job.row.uid, report)
  for (;;) {
    const run = await runOf(job)
    if (!run) return report
    if (run.format === 1 && run.isFinished) return stillWanted(report, run.row.status)
    if (await addToList(run, id, problems)) return {}
  }
}

/** Adds to what a run lists, once for each `id`. Returns false if the run has to be read again. */
export function addToList(run: SavedRun, id: string, report: JobReport): Promise<boolean> {
  return run.isFinished ? listOnEnded(run, id, report) : listOnOpen(run, id, report)
}

async function listOnEnded(run: SavedRun, id: string, report: JobReport): Promise<boolean> {
  const { storage, row, head, tail } = run
  const problems = stillWanted(report, row.status)
  const isNews = hasProblems(problems) || problems.mendedJob !== undefined
  if (!isNews || head.listedJobs?.includes(id)) return true
  return storage.swap(row, relist(run, withLateProblems(head, id, problems), tail))
}

async function listOnOpen(run: SavedRun, id: string, problems: JobReport): Promise<boolean> {
  const isRepeat = await hasSeen(run, run.mailbox, id)
  if (isRepeat !== false) return isRepeat === true
  const isListed = hasProblems(problems) || hasProblems(withProblems(await loadProblems(run), problems))
  const letter = { id, signal: '', at: run.clock.now(), job: { problems } }
  return run.storage.swap(run.row, sendProblems(run, letter, isListed))
}
