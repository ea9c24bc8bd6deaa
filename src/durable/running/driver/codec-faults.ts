import { toMilliseconds } from '../../../shared/duration.js'
import type { CodecFaults, Stuck } from '../../format/row.js'
import type { Backoff } from '../../rows/backoff.js'
import type { Session } from '../session/session.js'

// A codec's database may be down for a while, or its record may be gone for good, and the fault looks the same. So a person
// is shown the row early, while workers go on trying for as long as an outage is likely to last.

const PATIENCE_IN_HOURS = 6

export interface CodecVerdict {
  readonly codecFaults: CodecFaults
  /** Set once the row has had as many faults in a row as a job has attempts. */
  readonly stuck?: Stuck
  /** Somebody has been told that it is stuck. */
  readonly isRepeat?: boolean
  /** No worker is to try again. */
  readonly isHopeless?: boolean
}

export function judgeCodecFault({ saved, lease }: Session, fault: Error, { attempts }: Backoff): CodecVerdict {
  const now = saved.clock.now()
  const { count = 0, since = now, isTooMany = false } = lease.mailbox.codecFaults ?? {}
  if (!isTooMany && count + 1 < attempts) return { codecFaults: { count: count + 1, since } }
  const problem = `The run ${saved.row.uid} of ${saved.flow.name} is stuck, since a codec keeps failing. ${fault.message}`
  const advice = `Workers try for ${PATIENCE_IN_HOURS} hours. Mend the codec or its record and call retryRun(), or cancel the run.`
  return {
    codecFaults: { count: count + 1, since, isTooMany: true },
    stuck: { code: 'codec_failed', message: `${problem} ${advice}` },
    isRepeat: isTooMany,
    isHopeless: isTooMany && now - since >= toMilliseconds(`${PATIENCE_IN_HOURS}h`),
  }
}
