import { doubtError } from '../../../interpreter/ports/durable.js'
import type { HandoffNode, JobNode } from '../../../tree/durable-nodes.js'
import { unlessFalse } from '../../format/omitting.js'
import type { JobReport, Problems } from '../../format/row.js'
import { isBeside } from '../../positions/addresses.js'
import { withProblems } from '../problems/lists.js'
import type { SavedRun } from '../saved/saved-run.js'
import { type AnswerFate, type JobAnswer, listOnRun, sendAnswer } from './to-run.js'

/** How a job has ended. */
export interface JobOutcome extends JobAnswer {
  /** The step whose signal it sends. There is none if it has no signal, or its run has cancelled it. */
  readonly answersFor: JobNode | HandoffNode | undefined
  /** Its own failed rollbacks and steps in doubt, and a word for how it came to have them. */
  readonly problems: Problems
  readonly when: 'finished' | 'stopped' | 'abandoned'
}

/** Tells a run all that has come of its job. Returns what the job has to list itself, because its run is gone. */
export async function tellOutcome(job: SavedRun, outcome: JobOutcome): Promise<Problems> {
  const { answersFor, problems, when } = outcome
  // The answer may end the run, whose result should have these.
  const unlisted = await listOnRun(job, problems, when)
  const fate = answersFor ? await sendAnswer(job, answersFor, outcome) : 'unheard'
  const report = reportOn(job, outcome, fate)
  for (const path of report.inDoubt ?? []) job.report(doubtError(job.row.parent as string, path))
  return withProblems(unlisted, await listOnRun(job, report, 'ended'))
}

/** What the run is to list of the job as a whole. `UnusedAnswers` decides the same for an answer that was queued. */
function reportOn(job: SavedRun, { ifUnused }: JobOutcome, fate: AnswerFate): JobReport {
  const { row, head, place } = job
  const path = job.pathTo(place)
  if (ifUnused === 'failed') {
    return fate === 'unheard' ? { failedJobs: [{ job: row.uid, path, isKept: unlessFalse(isBeside(place)) }] } : {}
  }
  return {
    inDoubt: ifUnused === 'inDoubt' && fate === 'late' ? [path] : undefined,
    mendedJob: head.reruns ? row.uid : undefined,
  }
}
